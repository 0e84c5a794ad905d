// Package photo is the tuned path's codec: it decodes a JPEG's planes straight
// into the resampler, and encodes JPEG or WebP from the result.
package photo

// #cgo CFLAGS: -O3
// #cgo LDFLAGS: -lm
// #cgo pkg-config: libjpeg libwebp
// #include <stdlib.h>
// #include "photo.h"
import "C"

import (
	"bytes"
	"errors"
	"image"
	"runtime"
	"slices"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/raster"
)

// Decoder reads one JPEG file once.
type Decoder struct {
	file   []byte
	state  *C.rf_decoder
	pinner runtime.Pinner
}

// Open reads the file's header.
func Open(file []byte) (*Decoder, error) {
	d := &Decoder{file: file, state: (*C.rf_decoder)(C.calloc(1, C.sizeof_rf_decoder))}
	d.pinner.Pin(&file[0])
	if C.rf_open(d.state, (*C.uint8_t)(&file[0]), C.size_t(len(file))) != 0 {
		defer d.Close()
		return nil, failure(&d.state.errors)
	}
	return d, nil
}

// Close releases the decoder.
func (d *Decoder) Close() {
	C.jpeg_destroy_decompress(&d.state.info)
	C.free(unsafe.Pointer(d.state.sequential))
	C.free(unsafe.Pointer(d.state))
	d.pinner.Unpin()
}

func failure(e *C.rf_errors) error { return errors.New("libjpeg: " + C.GoString(&e.message[0])) }

// IsYCbCr reports whether the file has the three planes of an ordinary photo.
func (d *Decoder) IsYCbCr() bool { return d.state.info.jpeg_color_space == C.JCS_YCbCr }

// Unread returns how many bytes follow the header.
func (d *Decoder) Unread() int { return int(d.state.info.src.bytes_in_buffer) }

// IsWhole reads through a file that has no end marker, and reports whether its
// data fills the picture.
func IsWhole(file []byte) bool {
	d, err := Open(file)
	if err != nil {
		return false
	}
	defer d.Close()
	if d.state.info.arith_code == 0 {
		return C.rf_scan(d.state) == 0 && d.state.errors.ran_out == 0
	}
	// Arithmetic coding leaves out its last zeros, so its decoder never runs dry:
	// it makes up more. A whole file needs a few, and more if it ends in a flat
	// area. Given just so many, one that is cut short leaves none over.
	zeros := 48 + int(d.state.info.image_width)*int(d.state.info.image_height)>>20
	data := bytes.TrimSuffix(file, []byte{0xff})
	padded, err := Open(slices.Concat(data, make([]byte, zeros), []byte{0xff, C.JPEG_EOI}))
	if err != nil {
		return false
	}
	defer padded.Close()
	return C.rf_scan(padded.state) == 0 && padded.state.errors.ran_out == 0 && padded.state.errors.left_over != 0
}

// Target is a part of the stored picture and the size to bring it to.
type Target struct {
	Window geometry.Rect
	Output geometry.Dimensions
	Levels raster.Levels
}

// Planes decodes at 1/shrink of the stored size and resizes Y, Cb and Cr, each
// to its own target. halfChroma says that colour will be stored at half the
// resolution, and so may be decoded at half.
func (d *Decoder) Planes(shrink int, halfChroma bool, targets [3]Target) ([]*raster.Image, error) {
	if planes := d.sequentialPlanes(shrink, halfChroma, targets); planes != nil {
		return planes, nil
	}
	if d.state.info.progressive_mode == 0 || shrink < C.DCTSIZE || d.spread(0) != image.Pt(1, 1) {
		return d.libjpegPlanes(shrink, targets)
	}
	coarse, err := Open(withoutLumaDetail(d.file, byte(d.state.info.comp_info.component_id)))
	if err != nil {
		return nil, err
	}
	defer coarse.Close()
	return coarse.libjpegPlanes(shrink, targets)
}

// portableOnly lets a test hold both builds of our decoder to the same bytes.
var portableOnly bool

// sequentialPlanes returns nil for a file that is libjpeg's to decode.
func (d *Decoder) sequentialPlanes(shrink int, halfChroma bool, targets [3]Target) []*raster.Image {
	var blocks [3]C.int
	for i := range blocks {
		spread := d.spread(i)
		needed := max(spread.X, spread.Y) * C.DCTSIZE / shrink
		if i > 0 && halfChroma {
			needed /= 2
		}
		blocks[i] = 1
		for int(blocks[i]) < min(needed, C.DCTSIZE) {
			blocks[i] *= 2
		}
	}
	if C.rf_start_sequential(d.state, &blocks[0]) != 0 {
		return nil
	}
	return d.resample(targets, func(first, end int) C.int {
		return C.rf_read_sequential(d.state, C.int(first), C.int(end), flag(portableOnly))
	})
}

func (d *Decoder) libjpegPlanes(shrink int, targets [3]Target) ([]*raster.Image, error) {
	if C.rf_start_planes(d.state, C.int(shrink)) == 0 {
		read := func(first, end int) C.int { return C.rf_read_planes(d.state, flag(first < end)) }
		if planes := d.resample(targets, read); planes != nil {
			return planes, nil
		}
	}
	return nil, failure(&d.state.errors)
}

func (d *Decoder) component(i int) *C.jpeg_component_info {
	return &unsafe.Slice(d.state.info.comp_info, 3)[i]
}

// spread returns how many pixels one of a plane's samples covers.
func (d *Decoder) spread(plane int) image.Point {
	info, c := &d.state.info, d.component(plane)
	return image.Pt(int(info.max_h_samp_factor/c.h_samp_factor), int(info.max_v_samp_factor/c.v_samp_factor))
}

// resample feeds each row of MCUs to the resamplers, and stops after the last
// that they need. read is told which of a row's MCUs to draw. If it fails, the
// result is nil.
func (d *Decoder) resample(targets [3]Target, read func(first, end int) C.int) []*raster.Image {
	var (
		resamplers [3]*raster.Resampler
		planes     []*raster.Image
		needed     image.Rectangle
	)
	for i, target := range targets {
		block := int(d.state.strip[i].block)
		c := d.component(i)
		mcu := image.Pt(block*int(c.h_samp_factor), block*int(c.v_samp_factor))
		scaling := d.scaling(target, mcu)
		needs := scaling.Needs()
		lastMCU := image.Pt((needs.Max.X-1)/mcu.X, (needs.Max.Y-1)/mcu.Y)
		needed = needed.Union(image.Rect(needs.Min.X/mcu.X, needs.Min.Y/mcu.Y, lastMCU.X+1, lastMCU.Y+1))
		resamplers[i] = raster.NewResampler(scaling)
		planes = append(planes, resamplers[i].Image())
	}
	for row := range needed.Max.Y {
		end := needed.Max.X
		if row < needed.Min.Y {
			end = 0
		}
		if read(needed.Min.X, end) != 0 {
			return nil
		}
		for i, resampler := range resamplers {
			s := d.state.strip[i]
			stride, rows := int(s.stride), int(s.rows)
			resampler.Push(raster.Strip{
				Bounds: image.Rect(0, row*rows, stride, (row+1)*rows),
				Pix:    unsafe.Slice((*byte)(s.pix), stride*rows),
				Stride: stride,
			})
		}
	}
	return planes
}

// scaling maps a target to a plane that has so many samples in an MCU. A partial
// sample at the far edge is left out: it holds padding.
func (d *Decoder) scaling(t Target, mcu image.Point) raster.Scaling {
	info := &d.state.info
	across := float64(mcu.X) / float64(info.max_h_samp_factor*C.DCTSIZE)
	down := float64(mcu.Y) / float64(info.max_v_samp_factor*C.DCTSIZE)
	return raster.Scaling{
		Source: geometry.Dimensions{
			W: max(1, int(float64(info.image_width)*across)),
			H: max(1, int(float64(info.image_height)*down)),
		},
		Window: geometry.Rect{
			X: t.Window.X * across,
			Y: t.Window.Y * down,
			W: t.Window.W * across,
			H: t.Window.H * down,
		},
		Channels: raster.Grey,
		Output:   t.Output,
		Levels:   t.Levels,
	}
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
