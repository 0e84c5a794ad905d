package svgfix

import (
	"slices"
	"strings"
)

// This file has the small fixes, where librsvg and browsers assume different things.

var namedFontSizes = map[string]float64{
	"xx-small": 9, "x-small": 10, "small": 13, "medium": 16, "large": 18, "x-large": 24, "xx-large": 32,
}

// setFontSizes is needed because librsvg counts from 12 pixels.
func (d *Document) setFontSizes() {
	d.setStyle(d.root, "font-size", format(d.fontOf(d.root).size)+"px")
	if !d.mentions("small", "medium", "large") {
		return
	}
	for n := range elements(d.root) {
		if size, isNamed := namedFontSizes[d.property(n, "font-size")]; isNamed {
			d.setStyle(n, "font-size", format(size)+"px")
		}
	}
}

// settleConditions ignores requiredFeatures, behind which diagrams hide a notice
// for other renderers, and picks English whatever the server's locale.
func (d *Document) settleConditions() {
	isEnglish := func(language string) bool { return language == "en" || strings.HasPrefix(language, "en-") }
	for n := range elements(d.root) {
		removeAttributes(n, "requiredFeatures")
		languages := splitList(strings.ToLower(attribute(n, "systemLanguage")))
		if slices.ContainsFunc(languages, isEnglish) {
			removeAttributes(n, "systemLanguage")
		} else if len(languages) > 0 {
			// This code stands for no language at all.
			setAttribute(n, "systemLanguage", "zxx")
		}
	}
}

// inheritDecorations brings a group's underline down to its texts.
func (d *Document) inheritDecorations() {
	for _, text := range d.named("text") {
		if line := d.inherited(text, "text-decoration"); line != d.property(text, "text-decoration") {
			d.setStyle(text, "text-decoration", line)
		}
	}
}

// moveSymbolEffects puts a symbol's opacity and the like, which librsvg ignores, on a group within it.
func (d *Document) moveSymbolEffects() {
	for _, symbol := range d.named("symbol") {
		group := d.newElement("g")
		for _, name := range []string{"opacity", "filter", "mask", "clip-path"} {
			if value := attribute(symbol, name); value != "" {
				setAttribute(group, name, value)
				removeAttributes(symbol, name)
			}
		}
		if group.Attr == nil {
			continue
		}
		for _, child := range slices.Collect(symbol.ChildNodes()) {
			symbol.RemoveChild(child)
			group.AppendChild(child)
		}
		symbol.AppendChild(group)
	}
}
