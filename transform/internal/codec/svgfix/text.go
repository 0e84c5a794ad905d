package svgfix

import (
	"cmp"
	"strings"
	"unicode"

	"golang.org/x/net/html"
)

// baselineDrops is how far below its y each baseline puts the letters, in ems of a usual font.
var baselineDrops = map[string]float64{
	"middle": 0.26, "central": 0.35, "mathematical": 0.46, "hanging": 0.74,
	"text-before-edge": 0.92, "before-edge": 0.92, "text-top": 0.92,
	"text-after-edge": -0.23, "after-edge": -0.23, "text-bottom": -0.23, "ideographic": -0.23,
}

// shiftBaselines emulates dominant-baseline, by which most centred labels are placed.
func (d *Document) shiftBaselines() {
	for _, text := range d.named("text") {
		drop := baselineDrops[cmp.Or(d.property(text, "alignment-baseline"), d.inherited(text, "dominant-baseline"))]
		if drop != 0 {
			// A librsvg that knows the property must not shift again.
			d.setStyle(text, "dominant-baseline", "auto")
			d.setStyle(text, "baseline-shift", format(-drop*d.fontOf(text).size)+"px")
		}
		for span := range elements(text) {
			own := cmp.Or(d.property(span, "alignment-baseline"), d.property(span, "dominant-baseline"))
			if span != text && baselineDrops[own] != 0 {
				d.setStyle(span, "dominant-baseline", "auto")
				d.setStyle(span, "baseline-shift", format((drop-baselineDrops[own])*d.fontOf(span).size)+"px")
			}
		}
	}
}

// preserveSpaces says white-space in the older way, which librsvg knows.
func (d *Document) preserveSpaces() {
	for _, n := range d.named("text", "tspan") {
		if kind := d.inherited(n, "white-space"); kind == "pre" || kind == "pre-wrap" || kind == "break-spaces" {
			setAttribute(n, "xml:space", "preserve")
		}
	}
}

// letters splits a text where a pen would lift, keeping accents with their letters.
func letters(text string) (found []string) {
	for _, r := range text {
		if last := len(found) - 1; last >= 0 && unicode.Is(unicode.M, r) {
			found[last] += string(r)
		} else {
			found = append(found, string(r))
		}
	}
	return found
}

func isSpace(r rune) bool { return r <= ' ' }

func collapseSpace(text string) string { return strings.Join(strings.FieldsFunc(text, isSpace), " ") }

// placeLetters gives each letter a tspan where x, y, dx or dy is a list, as in
// files made from PDF. librsvg reads only a list's first entry.
func (d *Document) placeLetters() {
	const longestText, workOfLetter = 10_000, 200
	for _, n := range d.named("text", "tspan") {
		names := []string{"x", "y", "dx", "dy"}
		lists, longest := map[string][]string{}, 0
		for _, name := range names {
			lists[name] = splitList(attribute(n, name))
			longest = max(longest, len(lists[name]))
		}
		if longest < 2 || n.FirstChild == nil {
			continue
		}
		text := n.FirstChild.Data
		isPlain := n.FirstChild == n.LastChild && n.FirstChild.Type == html.TextNode && len(text) < longestText
		if !isPlain || !d.afford(workOfLetter*len(text)) {
			d.warn("lists of x, y, dx or dy are ignored across tspans")
			continue
		}
		if d.inherited(n, "xml:space") != "preserve" {
			text = collapseSpace(text)
		}
		n.RemoveChild(n.FirstChild)
		removeAttributes(n, names...)
		all := letters(text)
		for i := range min(len(all), longest) {
			span := d.newElement("tspan", "xml:space", "preserve")
			for _, name := range names {
				if i < len(lists[name]) {
					setAttribute(span, name, lists[name][i])
				}
			}
			if i == longest-1 {
				all[i] = strings.Join(all[i:], "")
			}
			span.AppendChild(newText(all[i]))
			n.AppendChild(span)
		}
	}
}
