package svgfix

import (
	"cmp"
	"fmt"
	"slices"

	"golang.org/x/net/html"
)

// spellOutDropShadows replaces feDropShadow, which empties its whole filter
// before librsvg 2.55, with the primitives that define it.
func (d *Document) spellOutDropShadows() {
	for i, shadow := range d.named("feDropShadow") {
		given := func(name, usual string) string { return cmp.Or(attribute(shadow, name), usual) }
		shape, shade := fmt.Sprint("refract-shape-", i), fmt.Sprint("refract-shade-", i)
		merge := d.newElement("feMerge", "result", attribute(shadow, "result"))
		merge.AppendChild(d.newElement("feMergeNode"))
		merge.AppendChild(d.newElement("feMergeNode", "in", shape))
		steps := []*html.Node{
			// The input may be the previous result, which has no name.
			d.newElement("feOffset", "in", attribute(shadow, "in"), "result", shape),
			d.newElement("feGaussianBlur", "stdDeviation", given("stdDeviation", "2")),
			d.newElement("feOffset", "dx", given("dx", "2"), "dy", given("dy", "2"), "result", shade),
			d.newElement("feFlood", "flood-color", d.property(shadow, "flood-color"),
				"flood-opacity", d.property(shadow, "flood-opacity"), "color", d.property(shadow, "color")),
			d.newElement("feComposite", "in2", shade, "operator", "in"),
			merge,
		}
		for _, a := range shadow.Attr {
			if slices.Contains([]string{"x", "y", "width", "height"}, a.Key) {
				setAttribute(merge, a.Key, a.Val)
			}
		}
		for _, step := range steps {
			if space := d.property(shadow, "color-interpolation-filters"); space != "" {
				setAttribute(step, "color-interpolation-filters", space)
			}
		}
		replace(shadow, steps...)
	}
}
