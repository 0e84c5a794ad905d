// Package geometry holds the arithmetic of cropping, turning and sizing an
// image. It does no I/O and needs only the standard library.
//
// X grows to the right and Y downwards. Angles are degrees, clockwise positive,
// about the image's centre. A crop stays upright while the image turns beneath it.
package geometry

import "math"

// Size is a width and a height in pixels, which need not be whole.
type Size struct{ W, H float64 }

// Point is a position in pixels, or a focus given as shares of 0 to 1.
type Point struct{ X, Y float64 }

// Rect is a rectangle given by its top-left corner.
type Rect struct{ X, Y, W, H float64 }

// Size returns the rectangle's width and height.
func (r Rect) Size() Size { return Size{r.W, r.H} }

// At returns the point that lies the given shares across and down r.
func (r Rect) At(share Point) Point { return Point{r.X + share.X*r.W, r.Y + share.Y*r.H} }

// Intersect returns the part of r inside other, and whether there is one.
func (r Rect) Intersect(other Rect) (Rect, bool) {
	x, y := max(r.X, other.X), max(r.Y, other.Y)
	w := min(r.X+r.W, other.X+other.W) - x
	h := min(r.Y+r.H, other.Y+other.H) - y
	if w > 0 && h > 0 {
		return Rect{x, y, w, h}, true
	}
	return Rect{}, false
}

// Around returns the part of r that has the given size and whose centre is as
// near to p as it can be.
func (r Rect) Around(p Point, size Size) Rect {
	return Rect{
		X: clamp(p.X-size.W/2, r.X, r.X+r.W-size.W),
		Y: clamp(p.Y-size.H/2, r.Y, r.Y+r.H-size.H),
		W: size.W,
		H: size.H,
	}
}

// LargestSquare returns the largest square of an image, as near as it can be to
// a focus given as shares of the width and height.
func LargestSquare(image Size, focus Point) Rect {
	whole := Rect{W: image.W, H: image.H}
	side := min(image.W, image.H)
	return whole.Around(whole.At(focus), Size{side, side})
}

// SplitAngle splits any angle into the nearest number of clockwise quarter
// turns, 0 to 3, and a fine angle within ±45°.
func SplitAngle(degrees float64) (quarters int, fine float64) {
	degrees = math.Remainder(degrees, 360)
	// RoundToEven keeps ±45° on the unturned side, where a cropper's slider has it.
	turns := math.RoundToEven(degrees / 90)
	return (int(turns) + 4) % 4, degrees - 90*turns
}

// sinCos is exact at quarter turns, so that they never resample an image.
func sinCos(degrees float64) (sin, cos float64) {
	quarters, fine := SplitAngle(degrees)
	sin, cos = math.Sincos(fine * math.Pi / 180)
	for range quarters {
		sin, cos = cos, -sin
	}
	return sin, cos
}

// clamp prefers low when rounding has left it a hair above high.
func clamp(v, low, high float64) float64 { return max(low, min(v, high)) }
