package geometry

import "math"

// The functions of this file give the results of @bartgarbiak/image-cropper
// 1.1.0, quirks included, so that a server can agree with that cropper. They
// expect the fine angle of [SplitAngle], with the image's sides already swapped
// for an odd number of quarter turns. For a guarantee, use [Turned.Fit].

const negligible = 1e-9

// LargestCrop returns the largest centred crop of the image's own shape that
// shows no empty corner.
func (t Turned) LargestCrop() Size {
	if t.Image.W == 0 || t.Image.H == 0 {
		return Size{}
	}
	bounds := t.Bounds()
	scale := min(t.Image.W/bounds.W, t.Image.H/bounds.H)
	return Size{t.Image.W * scale, t.Image.H * scale}
}

// ClampSize shrinks a centred crop until it fits, width first, so its shape may
// change. On a turned image the minimum wins over fitting.
func (t Turned) ClampSize(size, minimum Size) Size {
	w, h := max(size.W, minimum.W), max(size.H, minimum.H)
	if math.Abs(t.Degrees*math.Pi/180) < negligible {
		return Size{min(w, t.Image.W), min(h, t.Image.H)}
	}
	sin, cos := t.absSinCos()
	w = max(minimum.W, min(w, room(t.Image.W-h*sin, cos), room(t.Image.H-h*cos, sin)))
	h = max(minimum.H, min(h, room(t.Image.W-w*cos, sin), room(t.Image.H-w*sin, cos)))
	return Size{w, h}
}

// room is the longest side that takes up no more than space at the given slope.
func room(space, slope float64) float64 {
	if slope <= negligible {
		return math.Inf(1)
	}
	return space / slope
}

// ClampOffset pushes a crop's corners back inside the image and returns its new
// offset. It leaves up to [CropperSlack] outside, and more if the crop cannot fit.
func (t Turned) ClampOffset(c Crop) Point {
	const passes = 8
	for range passes {
		for _, share := range corners {
			p := t.toImageAxes(c.corner(share))
			back := t.fromImageAxes(Point{excess(p.X, t.Image.W/2), excess(p.Y, t.Image.H/2)})
			c.Offset = Point{c.Offset.X - back.X, c.Offset.Y - back.Y}
		}
	}
	return c.Offset
}

func excess(position, limit float64) float64 {
	if math.Abs(position) <= limit+CropperSlack {
		return 0
	}
	return position - math.Copysign(limit, position)
}

// MaxRotation returns the largest angle, up to 45° and to the nearest 0.1°, at
// which [Turned.LargestCrop] keeps a minimum size. The rounding can pass the
// true limit.
func MaxRotation(image, minimum Size) float64 {
	return searchRotation(image, minimum, Turned.LargestCrop)
}

// MaxRotationOfCrop is [MaxRotation] for a crop that the user has sized. As
// [Turned.ClampSize] enforces the minimum itself, the answer is 45.
func MaxRotationOfCrop(image, minimum, crop Size) float64 {
	return searchRotation(image, minimum, func(t Turned) Size { return t.ClampSize(crop, minimum) })
}

func searchRotation(image, minimum Size, cropOf func(Turned) Size) float64 {
	const halvings = 50
	low, high := 0.0, 45.0
	for range halvings {
		middle := (low + high) / 2
		if crop := cropOf(Turned{image, middle}); crop.W >= minimum.W && crop.H >= minimum.H {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Round(low*10) / 10
}
