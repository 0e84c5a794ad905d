package svgfix

import (
	"regexp"
	"slices"

	"golang.org/x/net/html"
)

// lack is a property or an attribute that librsvg ignores.
type lack struct {
	name string
	// values matches those that would change the image.
	values *regexp.Regexp
	// on lists the elements where it counts; nil is all.
	on []string
	// since is the minor version of librsvg that has it, if any does.
	since int
	// feature names it in the warning.
	feature string
}

var (
	anyValue   = regexp.MustCompile(`.`)
	reference  = regexp.MustCompile(`url\(`)
	textParts  = []string{"text", "tspan", "textPath"}
	newColours = regexp.MustCompile(`(?i)(^|\W)((ok)?l(ab|ch)|color|color-mix)\(`)

	lacks = []lack{
		{name: "vector-effect", values: regexp.MustCompile(`non-scaling`), since: 55, feature: "vector-effect"},
		{name: "clip-path", values: regexp.MustCompile(`^(circle|ellipse|inset|polygon|path|rect|xywh)\(`),
			feature: "clip-path with a CSS shape"},
		{name: "clip-path", values: reference, on: []string{"clipPath"}, feature: "clip-path on a clipPath"},
		{name: "clip-path", values: reference, on: []string{"tspan"}, feature: "clip-path on a tspan"},
		{name: "mask", values: reference, on: []string{"mask", "tspan"}, feature: "mask on a mask or a tspan"},
		{name: "filter", values: reference, on: []string{"tspan"}, feature: "filter on a tspan"},
		{name: "writing-mode", values: regexp.MustCompile(`^tb|vertical`),
			feature: "the setting of letters under writing-mode"},
		{name: "textLength", values: anyValue, on: textParts, feature: "textLength"},
		{name: "rotate", values: regexp.MustCompile(`[1-9]`), on: textParts, feature: "rotate on text"},
		{name: "word-spacing", values: regexp.MustCompile(`[1-9]`), feature: "word-spacing"},
		{name: "text-shadow", values: regexp.MustCompile(`[1-9]`), feature: "text-shadow"},
		{name: "text-transform", values: regexp.MustCompile(`case|capitalize`), feature: "text-transform"},
		{name: "mask-image", values: regexp.MustCompile(`\(`), feature: "mask-image"},
		{name: "border-radius", values: regexp.MustCompile(`[1-9]`), on: []string{"svg"}, feature: "border-radius"},
		{name: "offset-path", values: regexp.MustCompile(`\(`), feature: "offset-path"},
	}
	paints = []string{"fill", "stroke", "color", "stop-color", "flood-color"}

	embeddedFont = regexp.MustCompile(`(?s)@font-face[^}]*url\(\s*["']?data:`)
)

func (d *Document) warnOfTheRest() {
	// Diagram tools put keyframes into every file, used or not.
	isAnimated := func(name string) bool { return d.has(lack{name: name, values: anyValue}) }
	usesKeyframes := d.mentions("keyframes") && (isAnimated("animation") || isAnimated("animation-name"))
	if usesKeyframes || d.mentions("<animate", ":animate", "<set ") {
		d.warn("animation is not played")
	}
	if d.mentions("@font-face") && embeddedFont.Match(d.text) && d.named("text") != nil {
		d.warn("@font-face is ignored, so installed fonts are used")
	}
	for _, l := range lacks {
		if (l.since == 0 || !d.tools.RsvgIsAtLeast(l.since)) && d.mentions(l.name) && d.has(l) {
			d.warn(l.feature + " is ignored")
		}
	}
	if d.mentions("lab(", "lch(", "color(", "color-mix(") {
		if slices.ContainsFunc(paints, func(name string) bool { return d.has(lack{name: name, values: newColours}) }) {
			d.warn("colours given by lab(), lch(), oklab(), oklch(), color() or color-mix() are ignored")
		}
	}
	d.warnOfClipsAndUses()
	if d.mentions("calc(") {
		d.warn("calc() is ignored")
	}
}

func (d *Document) warnOfClipsAndUses() {
	for _, clip := range d.named("clipPath") {
		for shape := range clip.ChildNodes() {
			if shape.Type == html.ElementNode && reference.MatchString(d.property(shape, "clip-path")) {
				d.warn("clip-path within a clipPath is ignored")
			}
		}
	}
	if !d.mentions("use") {
		return
	}
	targets := d.byReference()
	for _, use := range d.named("use") {
		if to := link(use); to != nil && attribute(use, "width")+attribute(use, "height") != "" {
			target := targets[to.Val]
			if is(target, "svg") || is(target, "symbol") && attribute(target, "viewBox") == "" {
				d.warn("width and height of use are ignored for an svg, or a symbol without a viewBox")
			}
		}
	}
}

func (d *Document) has(l lack) bool {
	counts := func(n *html.Node) bool { return l.on == nil || is(n, l.on...) }
	for n := range elements(d.root) {
		if counts(n) && l.values.MatchString(d.property(n, l.name)) {
			return true
		}
	}
	return false
}
