package geometry

import "math"

// Mode says how an image meets a box of another shape.
type Mode int

// The fit modes.
const (
	// Cover fills the box and cuts off what overhangs it.
	Cover Mode = iota
	// Contain shows the whole image, no larger than the box.
	Contain
	// Outside shows the whole image, no smaller than the box.
	Outside
	// Fill stretches the image to the box's shape.
	Fill
	// Pad is Contain on a canvas of exactly the box's size.
	Pad
	// Min is Cover that keeps the box's shape where the image is too small to fill it.
	Min
)

// Dimensions is a size in whole pixels.
type Dimensions struct{ W, H int }

// Size returns the same size in fractional pixels.
func (d Dimensions) Size() Size { return Size{float64(d.W), float64(d.H)} }

// Megapixels returns the area.
func (d Dimensions) Megapixels() float64 { return float64(d.W) * float64(d.H) / 1e6 }

// Layout is the result of [Resize]. No side of it is 0.
type Layout struct {
	// Visible is how much of the source shows, in source pixels.
	Visible Size
	// Picture is the size at which that part is drawn.
	Picture Dimensions
	// Canvas is the size of the output; only [Pad] makes it larger than Picture.
	Canvas Dimensions
}

// Resize fits a source to a box. A side of the box that is 0 follows the
// source's proportions, in every mode. Nothing grows unless enlarge is set.
func Resize(source Size, box Dimensions, mode Mode, enlarge bool) Layout {
	across, down := float64(box.W)/source.W, float64(box.H)/source.H
	limit := 1.0
	if enlarge {
		limit = math.Inf(1)
	}
	whole := func(scale float64) Layout {
		img := scaled(source, min(scale, limit))
		return Layout{source, img, img}
	}
	switch {
	case box.W == 0 && box.H == 0:
		return whole(1)
	case box.W == 0 || box.H == 0 || mode == Outside:
		return whole(max(across, down))
	case mode == Cover:
		scale := min(max(across, down), limit)
		visible := Size{min(source.W, float64(box.W)/scale), min(source.H, float64(box.H)/scale)}
		img := scaled(visible, scale)
		return Layout{visible, img, img}
	case mode == Min:
		scale := max(across, down)
		visible := Size{min(source.W, float64(box.W)/scale), min(source.H, float64(box.H)/scale)}
		img := scaled(visible, min(scale, limit))
		return Layout{visible, img, img}
	case mode == Fill:
		img := scaled(Size{float64(box.W), float64(box.H)}, min(1, limit/across, limit/down))
		return Layout{source, img, img}
	}
	layout := whole(min(across, down))
	if mode == Pad {
		layout.Canvas = box
	}
	return layout
}

func scaled(s Size, scale float64) Dimensions {
	return Dimensions{wholePixels(s.W * scale), wholePixels(s.H * scale)}
}

// wholePixels saturates, so that an absurd size stays absurd for a limit to
// refuse. The nudge rounds an exact half up whichever way the scale's error fell.
func wholePixels(length float64) int {
	return int(clamp(math.Round(length+negligible), 1, math.MaxInt32))
}
