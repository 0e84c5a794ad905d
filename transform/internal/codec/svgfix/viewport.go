package svgfix

import (
	"cmp"
	"math"
	"strings"

	"golang.org/x/net/html"

	"github.com/refract/refract/geometry"
)

func viewBox(n *html.Node) (box geometry.Rect, ok bool) {
	values := splitList(attribute(n, "viewBox"))
	if len(values) != 4 {
		return box, false
	}
	for i, field := range []*float64{&box.X, &box.Y, &box.W, &box.H} {
		if *field, ok = length(values[i], 0, 0); !ok {
			return box, false
		}
	}
	return box, box.W > 0 && box.H > 0
}

// Size returns the size that the document states, or else that of its viewBox.
// A side that follows from neither is 0.
func (d *Document) Size() geometry.Size {
	side := func(name string) float64 {
		em := d.fontOf(d.root).size
		stated, _ := length(attribute(d.root, name), 0, em)
		return max(stated, 0)
	}
	size := geometry.Size{W: side("width"), H: side("height")}
	box, hasBox := viewBox(d.root)
	switch {
	case !hasBox:
	case size.W == 0 && size.H == 0:
		return box.Size()
	case size.W == 0:
		size.W = size.H * box.W / box.H
	case size.H == 0:
		size.H = size.W * box.H / box.W
	}
	return size
}

// SetSize states the document's own size, so that [Document.Resize] can stretch it.
func (d *Document) SetSize(size geometry.Size) {
	setAttribute(d.root, "width", format(size.W))
	setAttribute(d.root, "height", format(size.H))
	box, hasBox := viewBox(d.root)
	if !hasBox {
		box = geometry.Rect{W: size.W, H: size.H}
		setAttribute(d.root, "viewBox", format(0, 0, size.W, size.H))
	}
	// Whole pixels change the shape a little, which must not leave a faint edge.
	if math.Abs(box.W*size.H/(box.H*size.W)-1) < 0.001 {
		setAttribute(d.root, "preserveAspectRatio", "none")
	}
}

// Resize has the document drawn at a size, which libvips's own scale can do only within bounds.
func (d *Document) Resize(size geometry.Dimensions) {
	for _, side := range []struct {
		name   string
		pixels int
	}{{"width", size.W}, {"height", size.H}} {
		setAttribute(d.root, side.name, format(float64(side.pixels)))
		d.setStyle(d.root, side.name, format(float64(side.pixels))+"px")
	}
}

// viewportOf returns what an element's percentages are of.
func (d *Document) viewportOf(n *html.Node) geometry.Size {
	for outer := range n.Ancestors() {
		if box, hasBox := viewBox(outer); hasBox && is(outer, "svg", "symbol") {
			return box.Size()
		} else if is(outer, "svg") && outer != d.root {
			around := d.viewportOf(outer)
			return geometry.Size{
				W: cmp.Or(lengthOf(outer, "width", around.W), around.W),
				H: cmp.Or(lengthOf(outer, "height", around.H), around.H),
			}
		}
	}
	box, _ := viewBox(d.root)
	return box.Size()
}

// paintBackground draws the root's CSS background, which librsvg ignores, as its first shape.
func (d *Document) paintBackground() {
	own := d.styleOf(d.root)
	shorthand := own["background"].value
	if image := shorthand + own["background-image"].value; strings.Contains(image, "gradient(") ||
		strings.Contains(image, "url(") {
		d.warn("background images and gradients are not drawn")
	}
	paint := own["background-color"].value
	if own["background"].order > own["background-color"].order {
		paint = shorthand
	}
	if paint == "" {
		return
	}
	// A viewBox of another shape than the document leaves bands on either side.
	box, _ := viewBox(d.root)
	size := d.Size()
	reach := max(box.W/size.W, box.H/size.H)
	across, down := size.W*reach, size.H*reach
	ground := d.newElement("path", "d", "M"+format(box.X-across, box.Y-down)+
		"h"+format(3*across)+"v"+format(3*down)+"h"+format(-3*across)+"z")
	// The root's own paint and the sheets' rules for shapes must not reach it.
	const unstyled = "fill:none;fill-opacity:1;opacity:1;stroke:none;filter:none;marker:none;transform:none;"
	setAttribute(ground, "style", unstyled+"fill:"+paint)
	d.root.InsertBefore(ground, d.root.FirstChild)
}
