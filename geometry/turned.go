package geometry

import "math"

// Tolerances for [Turned.Contains], in pixels.
const (
	// Strict allows for floating-point error alone.
	Strict = 1e-6
	// CropperSlack is the overhang that interactive croppers let pass.
	CropperSlack = 0.5
)

// Turned is an image turned about its centre.
type Turned struct {
	Image   Size
	Degrees float64
}

// Crop is an upright rectangle over a [Turned] image. Offset is the distance
// from the image's centre to the crop's.
type Crop struct {
	Offset Point
	Size   Size
}

// corners lists top-left, top-right, bottom-left and bottom-right.
var corners = [4]Point{{-0.5, -0.5}, {0.5, -0.5}, {-0.5, 0.5}, {0.5, 0.5}}

func (c Crop) corner(share Point) Point {
	return Point{c.Offset.X + share.X*c.Size.W, c.Offset.Y + share.Y*c.Size.H}
}

// Bounds returns the size of the turned image's bounding box.
func (t Turned) Bounds() Size { return t.span(t.Image) }

// span is the bounding box of a rectangle turned by t's angle, either way.
func (t Turned) span(s Size) Size {
	sin, cos := t.absSinCos()
	return Size{s.W*cos + s.H*sin, s.W*sin + s.H*cos}
}

func (t Turned) absSinCos() (sin, cos float64) {
	sin, cos = sinCos(t.Degrees)
	return math.Abs(sin), math.Abs(cos)
}

// toImageAxes measures a point from the centre along the image's own axes.
func (t Turned) toImageAxes(p Point) Point {
	sin, cos := sinCos(t.Degrees)
	return Point{p.X*cos + p.Y*sin, -p.X*sin + p.Y*cos}
}

func (t Turned) fromImageAxes(p Point) Point {
	return Turned{Degrees: -t.Degrees}.toImageAxes(p)
}

// Source returns the position in the unturned image that shows at a point of
// the bounding box.
func (t Turned) Source(box Point) Point {
	bounds := t.Bounds()
	p := t.toImageAxes(Point{box.X - bounds.W/2, box.Y - bounds.H/2})
	return Point{p.X + t.Image.W/2, p.Y + t.Image.H/2}
}

// Footprint returns the smallest rectangle of the unturned image that covers a
// crop. It reaches outside the image where the crop does.
func (t Turned) Footprint(c Crop) Rect {
	centre, span := t.toImageAxes(c.Offset), t.span(c.Size)
	return Rect{centre.X + (t.Image.W-span.W)/2, centre.Y + (t.Image.H-span.H)/2, span.W, span.H}
}

// Crop converts a rectangle of the bounding box to a crop.
func (t Turned) Crop(box Rect) Crop {
	bounds := t.Bounds()
	return Crop{Point{box.X + (box.W-bounds.W)/2, box.Y + (box.H-bounds.H)/2}, box.Size()}
}

// Box converts a crop to a rectangle of the bounding box.
func (t Turned) Box(c Crop) Rect {
	bounds := t.Bounds()
	return Rect{c.Offset.X + (bounds.W-c.Size.W)/2, c.Offset.Y + (bounds.H-c.Size.H)/2, c.Size.W, c.Size.H}
}

// Contains reports whether no corner of the crop is more than tolerance pixels
// outside the image.
func (t Turned) Contains(c Crop, tolerance float64) bool {
	centre, span := t.toImageAxes(c.Offset), t.span(c.Size)
	return math.Abs(centre.X)+span.W/2 <= t.Image.W/2+tolerance &&
		math.Abs(centre.Y)+span.H/2 <= t.Image.H/2+tolerance
}

// Fit shrinks a crop, keeping its shape, and moves it as little as it must to
// lie strictly inside the image. It holds at any angle, and leaves a contained
// crop as it is.
func (t Turned) Fit(c Crop) Crop {
	if t.Contains(c, 0) {
		return c
	}
	span := t.span(c.Size)
	scale := min(1, t.Image.W/span.W, t.Image.H/span.H)
	playX := max(0, (t.Image.W-span.W*scale)/2)
	playY := max(0, (t.Image.H-span.H*scale)/2)
	centre := t.toImageAxes(c.Offset)
	centre = Point{clamp(centre.X, -playX, playX), clamp(centre.Y, -playY, playY)}
	return Crop{t.fromImageAxes(centre), Size{c.Size.W * scale, c.Size.H * scale}}
}
