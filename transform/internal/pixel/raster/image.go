// Package raster holds decoded pixels and the loops over them that both render
// paths share: resampling, turning upright and alpha arithmetic.
package raster

// #cgo CFLAGS: -O3
// #include "raster.h"
import "C"

import (
	"image"
	"image/color"
	"unsafe"
)

// The channel counts of an [Image].
const (
	Grey = 1
	RGB  = 3
	RGBA = 4
)

// Image is 8-bit pixels with interleaved channels and no row padding. A single
// plane of a YCbCr image is a Grey image.
type Image struct {
	W, H, Channels int
	Pix            []byte
	// Premultiplied says that the colours of an RGBA image are scaled by alpha.
	Premultiplied bool
}

// New returns a black, fully transparent image.
func New(w, h, channels int) *Image {
	return &Image{W: w, H: h, Channels: channels, Pix: make([]byte, w*h*channels)}
}

// Stride is the length of a row in bytes.
func (m *Image) Stride() int { return m.W * m.Channels }

// Premultiply scales colours by alpha, so that filters give hidden colours no weight.
func (m *Image) Premultiply() {
	if m.Channels == RGBA && !m.Premultiplied {
		premultiply(m.Pix)
		m.Premultiplied = true
	}
}

func premultiply(pix []byte) { C.rf_premultiply(bytePointer(pix), C.size_t(len(pix)/RGBA)) }

// Unpremultiply undoes [Image.Premultiply].
func (m *Image) Unpremultiply() {
	if m.Premultiplied {
		C.rf_unpremultiply(bytePointer(m.Pix), C.size_t(m.W*m.H))
		m.Premultiplied = false
	}
}

// Opaque reports whether nothing shows through any pixel.
func (m *Image) Opaque() bool {
	return m.Channels != RGBA || C.rf_is_opaque(bytePointer(m.Pix), C.size_t(m.W*m.H)) != 0
}

// Convert returns the image as RGB or RGBA. Alpha is dropped, not blended.
func (m *Image) Convert(channels int) *Image {
	if m.Channels == channels {
		return m
	}
	out := New(m.W, m.H, channels)
	C.rf_convert(bytePointer(m.Pix), C.int(m.Channels), bytePointer(out.Pix), C.int(channels), C.size_t(m.W*m.H))
	return out
}

// Underlay puts a colour behind whatever is transparent.
func (m *Image) Underlay(background color.NRGBA) {
	if m.Channels != RGBA || background.A == 0 {
		return
	}
	m.Premultiply()
	ink := []byte{background.R, background.G, background.B, background.A}
	premultiply(ink)
	C.rf_underlay(bytePointer(m.Pix), C.size_t(m.W*m.H), bytePointer(ink))
}

// Overlay returns the image with another, which must lie within it, drawn on top.
func (m *Image) Overlay(top *Image, at image.Point, opacity float64) *Image {
	m, top = m.Convert(RGBA), top.Convert(RGBA)
	m.Premultiply()
	top.Premultiply()
	for y := range top.H {
		under := m.Pix[(at.Y+y)*m.Stride()+at.X*RGBA:]
		over := top.Pix[y*top.Stride():]
		C.rf_overlay(bytePointer(under), bytePointer(over), C.size_t(top.W), C.int(opacity*255+0.5))
	}
	return m
}

// Blend lays RGBA pixels over as many others. Neither is premultiplied.
func Blend(under, over []byte) {
	C.rf_blend(bytePointer(under[:len(over)]), bytePointer(over), C.size_t(len(over)/RGBA))
}

// Crop returns a copy of the pixels within some bounds.
func (m *Image) Crop(bounds image.Rectangle) *Image {
	out := New(bounds.Dx(), bounds.Dy(), m.Channels)
	out.Premultiplied = m.Premultiplied
	for y := range out.H {
		copy(out.Pix[y*out.Stride():][:out.Stride()], m.Pix[(bounds.Min.Y+y)*m.Stride()+bounds.Min.X*m.Channels:])
	}
	return out
}

// Pad returns the image placed on a larger, transparent canvas.
func (m *Image) Pad(w, h int, at image.Point) *Image {
	m = m.Convert(RGBA)
	out := New(w, h, RGBA)
	out.Premultiplied = m.Premultiplied
	for y := range m.H {
		copy(out.Pix[(at.Y+y)*out.Stride()+at.X*RGBA:], m.Pix[y*m.Stride():][:m.Stride()])
	}
	return out
}

func bytePointer(b []byte) *C.uint8_t { return (*C.uint8_t)(unsafe.SliceData(b)) }
