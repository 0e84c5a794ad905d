package raster

// #include "raster.h"
import "C"

import "github.com/refract/refract/geometry"

// Orientation is one of the eight ways to lay an image down: first the axes
// are swapped, then it is mirrored. EXIF, flips and quarter turns compose into
// one, which is applied to the small result instead of the large source.
type Orientation struct{ Transpose, FlipX, FlipY bool }

// QuarterTurn turns an image 90° clockwise.
var QuarterTurn = Orientation{Transpose: true, FlipX: true}

// Anticlockwise returns so many quarter turns, in the direction in which HEIF counts them.
func Anticlockwise(quarters int) (o Orientation) {
	for range (4 - quarters%4) % 4 {
		o = o.Then(QuarterTurn)
	}
	return o
}

// FromEXIF returns what makes an image with that orientation tag upright.
func FromEXIF(tag int) Orientation {
	return Orientation{
		Transpose: tag >= 5 && tag <= 8,
		FlipX:     tag == 2 || tag == 3 || tag == 6 || tag == 7,
		FlipY:     tag == 3 || tag == 4 || tag == 7 || tag == 8,
	}
}

// Then returns o followed by next.
func (o Orientation) Then(next Orientation) Orientation {
	if next.Transpose {
		o = Orientation{!o.Transpose, o.FlipY, o.FlipX}
	}
	return Orientation{o.Transpose, o.FlipX != next.FlipX, o.FlipY != next.FlipY}
}

// Size converts a size between stored and oriented, in either direction.
func (o Orientation) Size(s geometry.Size) geometry.Size {
	if o.Transpose {
		return geometry.Size{W: s.H, H: s.W}
	}
	return s
}

// Dimensions is [Orientation.Size] for whole pixels.
func (o Orientation) Dimensions(d geometry.Dimensions) geometry.Dimensions {
	if o.Transpose {
		return geometry.Dimensions{W: d.H, H: d.W}
	}
	return d
}

// Stored returns where a rectangle of the oriented image lies in the stored one.
func (o Orientation) Stored(r geometry.Rect, oriented geometry.Size) geometry.Rect {
	if o.FlipX {
		r.X = oriented.W - r.X - r.W
	}
	if o.FlipY {
		r.Y = oriented.H - r.Y - r.H
	}
	if o.Transpose {
		return geometry.Rect{X: r.Y, Y: r.X, W: r.H, H: r.W}
	}
	return r
}

// Orient returns the image laid down as o says.
func (m *Image) Orient(o Orientation) *Image {
	if o == (Orientation{}) {
		return m
	}
	size := o.Dimensions(geometry.Dimensions{W: m.W, H: m.H})
	start := 0
	stepX, stepY := m.Channels, m.Stride()
	if o.Transpose {
		stepX, stepY = stepY, stepX
	}
	if o.FlipX {
		start += (size.W - 1) * stepX
		stepX = -stepX
	}
	if o.FlipY {
		start += (size.H - 1) * stepY
		stepY = -stepY
	}
	out := New(size.W, size.H, m.Channels)
	out.Premultiplied = m.Premultiplied
	C.rf_gather(bytePointer(m.Pix[start:]), C.ptrdiff_t(stepX), C.ptrdiff_t(stepY), C.int(m.Channels),
		bytePointer(out.Pix), C.int(out.W), C.int(out.H))
	return out
}
