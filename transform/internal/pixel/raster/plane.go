package raster

import (
	"image"

	"github.com/refract/refract/geometry"
)

// Target is a part of a stored image and the size to bring it to.
type Target struct {
	Window geometry.Rect
	Output geometry.Dimensions
	Levels Levels
}

// Density is how many samples there are for each stored pixel.
type Density struct{ Across, Down float64 }

// On returns the resize that takes a target from samples of some size and density.
func (t Target) On(samples geometry.Dimensions, d Density) Scaling {
	w := t.Window
	return Scaling{
		Source:   samples,
		Channels: Grey,
		Window:   geometry.Rect{X: w.X * d.Across, Y: w.Y * d.Down, W: w.W * d.Across, H: w.H * d.Down},
		Output:   t.Output,
		Levels:   t.Levels,
	}
}

// Plane is a whole image, or one component of it, at some density.
type Plane struct {
	*Image
	Density Density
}

// Take returns a target's pixels.
func (p Plane) Take(t Target) *Image {
	return p.scale(t.On(geometry.Dimensions{W: p.W, H: p.H}, p.Density))
}

// Fill copies from a strip that begins at the left edge the rows that the image has.
func (m *Image) Fill(s Strip) {
	for y := s.Bounds.Min.Y; y < min(s.Bounds.Max.Y, m.H); y++ {
		copy(m.Pix[y*m.Stride():][:m.Stride()], s.Pix[(y-s.Bounds.Min.Y)*s.Stride:])
	}
}

func (m *Image) scale(s Scaling) *Image {
	s.Channels, s.Premultiplied = m.Channels, m.Premultiplied
	r := NewResampler(s)
	r.Push(Strip{image.Rect(0, 0, m.W, m.H), m.Pix, m.Stride()})
	return r.Image()
}

// CellsUnder returns the columns and rows of a grid that some samples lie in.
func CellsUnder(samples image.Rectangle, cell image.Point) image.Rectangle {
	last := image.Pt((samples.Max.X-1)/cell.X, (samples.Max.Y-1)/cell.Y)
	return image.Rect(samples.Min.X/cell.X, samples.Min.Y/cell.Y, last.X+1, last.Y+1)
}
