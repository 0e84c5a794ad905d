package svgfix

import (
	"cmp"
	"strings"

	"golang.org/x/net/html"

	"github.com/refract/refract/geometry"
)

// moveTransformOrigins folds transform-origin into each transform, as a shift there and back.
func (d *Document) moveTransformOrigins() {
	for n := range elements(d.root) {
		name := "transform"
		if is(n, "linearGradient", "radialGradient") {
			name = "gradientTransform"
		} else if is(n, "pattern") {
			name = "patternTransform"
		}
		inCSS := d.styleOf(n)["transform"].value
		transform := cmp.Or(inCSS, attribute(n, name))
		origin, box := d.property(n, "transform-origin"), d.property(n, "transform-box")
		if transform == "" || transform == "none" || origin == "" && box == "" {
			continue
		}
		at, known := d.originOf(n, origin)
		if !known {
			d.warn("transform-origin is ignored where it needs the bounds of a text or a transformed group")
			continue
		}
		// A librsvg that knows the property must not shift again.
		d.setStyle(n, "transform-origin", "0 0")
		if inCSS != "" {
			shift := func(x, y float64) string { return "translate(" + format(x) + "px," + format(y) + "px)" }
			d.setStyle(n, "transform", shift(at.X, at.Y)+" "+transform+" "+shift(-at.X, -at.Y))
		} else {
			setAttribute(n, name, "translate("+format(at.X, at.Y)+") "+transform+" translate("+format(-at.X, -at.Y)+")")
		}
	}
}

var originKeywords = map[string]string{"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}

// referenceBox is what a transform's percentages are of.
func (d *Document) referenceBox(n *html.Node) (_ geometry.Rect, known bool) {
	if name := d.property(n, "transform-box"); name != "" && name != "view-box" {
		return d.boundsOf(n)
	}
	viewport := d.viewportOf(n)
	return geometry.Rect{W: viewport.W, H: viewport.H}, true
}

func (d *Document) originOf(n *html.Node, origin string) (at geometry.Point, known bool) {
	box, known := d.referenceBox(n)
	if !known {
		return at, false
	}
	words := append(strings.Fields(strings.ToLower(cmp.Or(origin, "0 0"))), "center", "center")
	across, down := words[0], words[1]
	if across == "top" || across == "bottom" || down == "left" || down == "right" {
		across, down = down, across
	}
	em := d.fontOf(n).size
	x, _ := length(cmp.Or(originKeywords[across], across), box.W, em)
	y, _ := length(cmp.Or(originKeywords[down], down), box.H, em)
	return geometry.Point{X: box.X + x, Y: box.Y + y}, true
}

// boundsOf measures a shape, or a group of shapes that have no transforms of their own.
func (d *Document) boundsOf(top *html.Node) (_ geometry.Rect, known bool) {
	var corners []geometry.Point
	for n := range elements(top) {
		if !d.afford(1) || is(n, "text", "use", "svg") || n != top && d.property(n, "transform") != "" {
			return geometry.Rect{}, false
		}
		for _, line := range d.outlineOf(n) {
			corners = append(corners, line...)
		}
	}
	if len(corners) == 0 {
		return geometry.Rect{}, false
	}
	low, high := corners[0], corners[0]
	for _, p := range corners {
		low = geometry.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}
		high = geometry.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	return geometry.Rect{X: low.X, Y: low.Y, W: high.X - low.X, H: high.Y - low.Y}, true
}

// outlineOf returns lines that have an element's bounds.
func (d *Document) outlineOf(n *html.Node) []polyline {
	viewport := d.viewportOf(n)
	point := func(x, y string) geometry.Point {
		return geometry.Point{X: lengthOf(n, x, viewport.W), Y: lengthOf(n, y, viewport.H)}
	}
	switch localName(n.Data) {
	case "rect", "image":
		corner, size := point("x", "y"), point("width", "height")
		return []polyline{{corner, {X: corner.X + size.X, Y: corner.Y + size.Y}}}
	case "circle", "ellipse":
		middle, radii := point("cx", "cy"), cmp.Or(point("rx", "ry"), point("r", "r"))
		low := geometry.Point{X: middle.X - radii.X, Y: middle.Y - radii.Y}
		return []polyline{{low, {X: middle.X + radii.X, Y: middle.Y + radii.Y}}}
	case "line":
		return []polyline{{point("x1", "y1"), point("x2", "y2")}}
	case "polygon", "polyline":
		return d.flatten("M" + attribute(n, "points"))
	case "path":
		return d.flatten(attribute(n, "d"))
	}
	return nil
}
