// Package svgfix rewrites an SVG document so that librsvg draws what a browser
// would. Each fix is a small change to the document; nothing is drawn here.
// What cannot be fixed is named in a warning.
package svgfix

import (
	"bytes"
	"slices"

	"golang.org/x/net/html"
)

// Document is a parsed file. Its nodes are those of package html, for the sake
// of its selectors, with names and attributes as XML has them.
type Document struct {
	root *html.Node
	// text is the file in UTF-8, for quick searches.
	text []byte

	rules  []rule
	styles map[*html.Node]style
	// work counts the steps of all that could grow faster than the file.
	work int

	tools    Tools
	widths   map[measured]float64
	warnings []string
}

// Tools is what a fix needs to know of the renderer.
type Tools struct {
	// TextWidth measures a text in ems. The font is as Pango names one.
	TextWidth func(text, font string) (float64, error)
	// RsvgIsAtLeast reports whether librsvg is of a version 2.minor or later.
	RsvgIsAtLeast func(minor int) bool
}

// Rewrite fixes the document, once, and returns a warning for each feature that
// will still not look as in a browser.
func (d *Document) Rewrite(tools Tools) (warnings []string) {
	d.tools = tools
	for _, step := range []struct {
		// The step is taken if the file has one of these words, or if none is given.
		words []string
		take  func()
	}{
		{[]string{"var(", "light-dark(", "@media", "@supports", "@layer"}, d.resolveStyles},
		{nil, d.setFontSizes},
		{[]string{"style"}, d.moveGeometryToAttributes},
		{[]string{"background"}, d.paintBackground},
		{[]string{"translate", "rotate", "scale", "perspective", "matrix3d"}, d.flattenTransforms},
		{[]string{"transform-origin", "transform-box"}, d.moveTransformOrigins},
		{[]string{"feDropShadow"}, d.spellOutDropShadows},
		{[]string{"foreignObject"}, d.replaceForeignObjects},
		{[]string{"requiredFeatures", "systemLanguage"}, d.settleConditions},
		{[]string{"filter"}, d.filterInSRGB},
		{[]string{"symbol"}, d.moveSymbolEffects},
		{[]string{"text-decoration"}, d.inheritDecorations},
		{[]string{"white-space"}, d.preserveSpaces},
		{[]string{"-baseline"}, d.shiftBaselines},
		{[]string{"textPath"}, d.layTextOnPaths},
		{[]string{"text"}, d.placeLetters},
		{nil, d.warnOfTheRest},
	} {
		if step.words == nil || d.mentions(step.words...) {
			step.take()
		}
	}
	return d.warnings
}

func (d *Document) mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return bytes.Contains(d.text, []byte(word)) })
}

// warn takes a fixed text: a warning goes into a header, so it holds nothing of the file.
func (d *Document) warn(text string) {
	if text = "SVG " + text; !slices.Contains(d.warnings, text) {
		d.warnings = append(d.warnings, text)
	}
}

// mostWork is about a second's.
const mostWork = 30_000_000

// afford reports whether so many more steps may be taken.
func (d *Document) afford(steps int) bool {
	if d.work += steps; d.work > mostWork {
		d.warn("styles are too many to be resolved in full")
	}
	return d.work <= mostWork
}
