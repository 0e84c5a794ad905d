// Package layout sizes an image and places it on a canvas. A URL's own parameters give a [Box], and other
// services' URLs can give a [Relative]. Both resolve to a [Layout], which is all that a render sees.
//
// The two differ in rounding. A Box keeps its crop exact to a fraction of a pixel, as a cropper shows it.
// A Relative rounds to whole pixels after each stage, as imgproxy does.
package layout

import (
	"image"
	"math"

	"github.com/refract/refract/geometry"
)

// Spec is a layout that does not know its source yet.
type Spec interface{ Resolve(Source) Layout }

// Source is what is laid out.
type Source struct {
	// Region is the part of the source that is left after a crop.
	Region geometry.Rect
	// Gravity is the point to keep in view, as shares of an area of size Whole. Focus is that point in pixels.
	Gravity, Focus geometry.Point
	Whole          geometry.Size
	// Scalable says that the source is a drawing, which may always be enlarged.
	Scalable bool
}

// Layout is a resolved [Spec].
type Layout struct {
	// Visible is the part of the source that shows, and Shown its share of the area that the gravity refers to.
	Visible geometry.Rect
	Shown   geometry.Size
	// Image is the size of that part, at Offset on the Canvas.
	Image, Canvas geometry.Dimensions
	Offset        image.Point
	// Margins is the part of the canvas that is added after the effects.
	Margins Margins
	// EnlargedSide is the longest side that the spec has stretched beyond the source's, where no parser could tell.
	EnlargedSide int
}

// FreeSpace returns all of the canvas around the image.
func (l Layout) FreeSpace() Margins {
	return Margins{
		Top:    l.Offset.Y,
		Right:  l.Canvas.W - l.Image.W - l.Offset.X,
		Bottom: l.Canvas.H - l.Image.H - l.Offset.Y,
		Left:   l.Offset.X,
	}
}

// Reduced returns the layout at a scale of at most 1.
func (l Layout) Reduced(scale float64) Layout {
	scaled := func(d geometry.Dimensions) geometry.Dimensions {
		return geometry.Dimensions{W: max(1, int(float64(d.W)*scale)), H: max(1, int(float64(d.H)*scale))}
	}
	l.Image, l.Canvas = scaled(l.Image), scaled(l.Canvas)
	l.Offset.X = min(int(float64(l.Offset.X)*scale), l.Canvas.W-l.Image.W)
	l.Offset.Y = min(int(float64(l.Offset.Y)*scale), l.Canvas.H-l.Image.H)
	free, kept := l.FreeSpace(), l.Margins.Times(scale)
	l.Margins = Margins{
		min(kept.Top, free.Top), min(kept.Right, free.Right), min(kept.Bottom, free.Bottom), min(kept.Left, free.Left),
	}
	return l
}

// Margins are in pixels.
type Margins struct{ Top, Right, Bottom, Left int }

// Across adds up the left and the right.
func (m Margins) Across() int { return m.Left + m.Right }

// Down adds up the top and the bottom.
func (m Margins) Down() int { return m.Top + m.Bottom }

// Times scales each side.
func (m Margins) Times(factor float64) Margins {
	scaled := func(side int) int { return int(math.Round(float64(side) * factor)) }
	return Margins{scaled(m.Top), scaled(m.Right), scaled(m.Bottom), scaled(m.Left)}
}
