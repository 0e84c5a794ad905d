// Package photo is the tuned path's codec: it decodes JPEG with libjpeg-turbo
// straight into the resampler, and encodes JPEG or WebP from the result.
package photo

// #cgo pkg-config: libjpeg libwebp
// #include <stdlib.h>
// #include "photo.h"
import "C"

import (
	"errors"
	"image"
	"runtime"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/raster"
)

// Decoder reads one JPEG file once.
type Decoder struct {
	state  *C.rf_decoder
	pinner runtime.Pinner
}

// Open reads the file's header.
func Open(file []byte) (*Decoder, error) {
	d := &Decoder{state: (*C.rf_decoder)(C.calloc(1, C.sizeof_rf_decoder))}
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
	C.free(unsafe.Pointer(d.state))
	d.pinner.Unpin()
}

func failure(e *C.rf_errors) error { return errors.New("libjpeg: " + C.GoString(&e.message[0])) }

// IsYCbCr reports whether the file has the three planes of an ordinary photo.
func (d *Decoder) IsYCbCr() bool { return d.state.info.jpeg_color_space == C.JCS_YCbCr }

// Unread returns how many bytes follow the header.
func (d *Decoder) Unread() int { return int(d.state.info.src.bytes_in_buffer) }

// IsWhole reads through the file and reports whether its data fills the picture.
func (d *Decoder) IsWhole() bool { return C.rf_scan(d.state) == 0 && d.state.errors.ran_out == 0 }

// Target is a part of the stored picture and the size to bring it to.
type Target struct {
	Window geometry.Rect
	Output geometry.Dimensions
	Levels raster.Levels
}

// scaling maps a target to a plane that has across and down samples for each
// stored pixel. A partial sample at the far edge is left out: it holds padding.
func (d *Decoder) scaling(t Target, channels int, across, down float64) raster.Scaling {
	info := &d.state.info
	return raster.Scaling{
		Source:   geometry.Dimensions{W: samples(info.image_width, across), H: samples(info.image_height, down)},
		Window:   geometry.Rect{X: t.Window.X * across, Y: t.Window.Y * down, W: t.Window.W * across, H: t.Window.H * down},
		Channels: channels, Output: t.Output, Levels: t.Levels,
	}
}

func samples(pixels C.JDIMENSION, perPixel float64) int { return max(1, int(float64(pixels)*perPixel)) }

func (d *Decoder) strip(plane, left, top, width int) raster.Strip {
	s := d.state.strip[plane]
	return raster.Strip{
		Bounds: image.Rect(left, top, left+width, top+int(s.rows)),
		Pix:    unsafe.Slice((*byte)(s.pix), int(s.stride)*int(s.rows)),
		Stride: int(s.stride),
	}
}

// Planes decodes at 1/shrink of the stored size and resizes Y, Cb and Cr, each
// to its own target. It stops at the last row that they need.
func (d *Decoder) Planes(shrink int, targets [3]Target) ([]*raster.Image, error) {
	if C.rf_start_planes(d.state, C.int(shrink)) != 0 {
		return nil, failure(&d.state.errors)
	}
	info := &d.state.info
	var resamplers [3]*raster.Resampler
	firstStrip, endStrip := int(info.total_iMCU_rows), 0
	for i, component := range unsafe.Slice(info.comp_info, 3) {
		scale, rows := float64(d.state.strip[i].block)/C.DCTSIZE, int(d.state.strip[i].rows)
		scaling := d.scaling(targets[i], raster.Grey,
			scale*float64(component.h_samp_factor)/float64(info.max_h_samp_factor),
			scale*float64(component.v_samp_factor)/float64(info.max_v_samp_factor))
		resamplers[i] = raster.NewResampler(scaling)
		firstStrip = min(firstStrip, scaling.Needs().Min.Y/rows)
		endStrip = max(endStrip, (scaling.Needs().Max.Y+rows-1)/rows)
	}
	for n := range endStrip {
		if C.rf_read_planes(d.state, flag(n >= firstStrip)) != 0 {
			return nil, failure(&d.state.errors)
		}
		for i, resampler := range resamplers {
			resampler.Push(d.strip(i, 0, n*int(d.state.strip[i].rows), int(d.state.strip[i].stride)))
		}
	}
	return []*raster.Image{resamplers[0].Image(), resamplers[1].Image(), resamplers[2].Image()}, nil
}

// RGB decodes at 1/shrink of the stored size and resizes. Unlike
// [Decoder.Planes] it also skips the columns outside the window.
func (d *Decoder) RGB(shrink int, target Target) (*raster.Image, error) {
	if C.rf_start_rgb(d.state, C.int(shrink)) != 0 {
		return nil, failure(&d.state.errors)
	}
	info := &d.state.info
	scaling := d.scaling(target, raster.RGB, 1/float64(shrink), 1/float64(shrink))
	resampler, needs := raster.NewResampler(scaling), scaling.Needs()
	// Upsampled chroma is exact only with its neighbours.
	const margin = 4
	left, right := C.JDIMENSION(max(0, needs.Min.X-margin)), min(info.output_width, C.JDIMENSION(needs.Max.X+margin))
	if C.rf_seek_rgb(d.state, &left, right-left, C.JDIMENSION(needs.Min.Y)) != 0 {
		return nil, failure(&d.state.errors)
	}
	for !resampler.Done() {
		top := int(info.output_scanline)
		if C.rf_read_rgb(d.state) != 0 {
			return nil, failure(&d.state.errors)
		}
		resampler.Push(d.strip(0, int(left), top, int(info.output_width)))
	}
	return resampler.Image(), nil
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
