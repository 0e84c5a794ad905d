package raster

// #include "raster.h"
import "C"

import (
	"image"
	"unsafe"

	"github.com/refract/refract/geometry"
)

// useAVX2 is a variable so that a test can hold both kernels to the same bytes.
var useAVX2 = C.rf_has_avx2() != 0

// Levels maps each output value v to v·Gain + Offset, at no cost and without a
// second rounding. The zero value changes nothing.
type Levels struct{ Gain, Offset float64 }

// Scaling describes one resize.
type Scaling struct {
	// Source is the size of the image that rows come from.
	Source   geometry.Dimensions
	Channels int
	// Window is the part of the source to keep, exact to a fraction of a pixel.
	Window geometry.Rect
	Output geometry.Dimensions
	Levels Levels
	// Premultiplied says that RGBA rows arrive scaled by alpha.
	Premultiplied bool
}

func (s Scaling) axes() (across, down axis) {
	across = newAxis(s.Window.X, s.Window.W, s.Source.W, s.Output.W)
	down = newAxis(s.Window.Y, s.Window.H, s.Source.H, s.Output.H)
	return across, down
}

// Needs returns the source pixels that the resize reads.
func (s Scaling) Needs() image.Rectangle {
	across, down := s.axes()
	return image.Rect(across.first, down.first, across.end, down.end)
}

// Reduces reports whether the output has fewer pixels than the window.
func (s Scaling) Reduces() bool {
	return float64(s.Output.W)*float64(s.Output.H) < s.Window.W*s.Window.H
}

// Memory returns the bytes that a [Resampler] holds beside its output.
func (s Scaling) Memory() int64 {
	across, down := s.axes()
	// Beside the ring there are two rows of 16 bits, a decoder's strip, and 16 bits for each tap of each filter.
	rows := int64(across.end-across.first) * int64(s.Channels) * int64(down.taps()+4+min(16, s.Source.H))
	return rows + 2*(int64(across.count)*int64(across.taps())+int64(down.count)*int64(down.taps()))
}

// Resampler applies a Lanczos filter to rows as a decoder yields them, so the
// source is never held whole. RGBA is premultiplied on the way in.
type Resampler struct {
	needs        image.Rectangle
	across, down filter
	bias         int32
	premultiply  bool

	// ring holds the latest ringRows source rows.
	ring                 []byte
	ringRows, ringStride int
	offsets              []int64
	blended, planes      []int16
	line                 []byte

	received, written int
	out               *Image
}

// NewResampler prepares a resize.
func NewResampler(s Scaling) *Resampler {
	across, down := s.axes()
	if s.Levels == (Levels{}) {
		s.Levels.Gain = 1
	}
	r := &Resampler{
		needs:    s.Needs(),
		across:   across.filter(C.RF_TAP_BLOCK, s.Levels.Gain),
		down:     down.filter(2, 1),
		bias:     int32((s.Levels.Offset + 0.5) * (unitWeight << C.RF_MID_BITS)),
		ringRows: down.taps(),
		out:      New(s.Output.W, s.Output.H, s.Channels),
	}
	// A plain copy keeps the colours of faint pixels exact.
	copies := across.copies() && down.copies()
	r.premultiply = s.Channels == RGBA && !s.Premultiplied && !copies
	r.out.Premultiplied = r.premultiply || s.Premultiplied
	r.ringStride = roundUp(r.needs.Dx()*s.Channels, C.RF_ROW_BLOCK)
	r.ring = make([]byte, r.ringRows*r.ringStride)
	r.offsets = make([]int64, r.down.taps)
	// The kernels work in whole blocks, so they read and write a little past a row.
	r.blended = make([]int16, r.ringStride+C.RF_TAP_BLOCK)
	r.planes = make([]int16, len(r.blended))
	r.line = make([]byte, r.out.Stride()+C.RF_TAP_BLOCK)
	return r
}

// Strip is a run of source rows. Pix begins at the top-left corner of Bounds.
type Strip struct {
	Bounds image.Rectangle
	Pix    []byte
	Stride int
}

// Push takes the next strip from the top. It must span the columns of
// [Scaling.Needs]; rows outside them are ignored.
func (r *Resampler) Push(strip Strip) {
	channels := r.out.Channels
	for y := r.needs.Min.Y + r.received; y < min(strip.Bounds.Max.Y, r.needs.Max.Y); y++ {
		row := r.ring[r.received%r.ringRows*r.ringStride:][:r.needs.Dx()*channels]
		copy(row, strip.Pix[(y-strip.Bounds.Min.Y)*strip.Stride+(r.needs.Min.X-strip.Bounds.Min.X)*channels:])
		if r.premultiply {
			premultiply(row)
		}
		r.received++
		for !r.Done() && int(r.down.starts[r.written])+r.ringRows <= r.received {
			r.writeRow()
		}
	}
}

// Done reports whether every output row is written.
func (r *Resampler) Done() bool { return r.written == r.out.H }

// Image returns the output, which is whole once [Resampler.Done] says so.
func (r *Resampler) Image() *Image { return r.out }

func (r *Resampler) writeRow() {
	var avx2 C.int
	if useAVX2 {
		avx2 = 1
	}
	for k := range r.offsets {
		r.offsets[k] = int64((int(r.down.starts[r.written]) + k) % r.ringRows * r.ringStride)
	}
	offsets := (*C.int64_t)(unsafe.SliceData(r.offsets))
	rowWeights := wordPointer(r.down.weights[r.written*r.down.taps:])
	blended := wordPointer(r.blended)
	C.rf_blend_rows(avx2, bytePointer(r.ring), offsets, rowWeights, C.int(r.down.taps), blended, C.int(r.ringStride))

	starts := (*C.int32_t)(unsafe.SliceData(r.across.starts))
	outRow := bytePointer(r.out.Pix[r.written*r.out.Stride():])
	C.rf_filter_row(avx2, blended, C.int(r.needs.Dx()), C.int(r.out.Channels), wordPointer(r.planes),
		starts, wordPointer(r.across.weights), C.int(r.across.taps), C.int32_t(r.bias),
		bytePointer(r.line), outRow, C.int(r.out.W))
	r.written++
}

// Resize returns the whole image at another size.
func (m *Image) Resize(size geometry.Dimensions) *Image {
	if size == (geometry.Dimensions{W: m.W, H: m.H}) {
		return m
	}
	return m.Scale(geometry.Rect{W: float64(m.W), H: float64(m.H)}, size)
}

// Scale returns a part of the image at the given size.
func (m *Image) Scale(window geometry.Rect, size geometry.Dimensions) *Image {
	return m.scale(Scaling{Source: geometry.Dimensions{W: m.W, H: m.H}, Window: window, Output: size})
}

func wordPointer(w []int16) *C.int16_t { return (*C.int16_t)(unsafe.SliceData(w)) }
