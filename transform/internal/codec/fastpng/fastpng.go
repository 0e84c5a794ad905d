// Package fastpng decodes the PNGs that most programs write: RGB or RGBA of 8 bits, not
// interlaced. libdeflate unpacks them several times as fast as the zlib behind libvips.
package fastpng

// #cgo CFLAGS: -O3
// #cgo pkg-config: libdeflate
// #include <stdlib.h>
// #include <libdeflate.h>
// #include "unfilter.h"
import "C"

import (
	"errors"
	"image"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

var errDamaged = errors.New("the PNG's data does not unpack to its rows")

// Decoder holds all rows, and undoes their filters as they are read.
type Decoder struct {
	size   geometry.Dimensions
	layout colour.Layout
	stride int
	// lines begins with one of zeros. It is C's memory, which is not cleared for each image.
	lines []byte
	ready int
}

// Open unpacks the joined IDAT chunks of an image.
func Open(data []byte, size geometry.Dimensions, alpha bool) (*Decoder, error) {
	d := &Decoder{size: size, layout: colour.Layout{Colours: colour.RGB, Alpha: alpha}}
	d.stride = 1 + size.W*d.layout.PixelBytes()
	length := (1+size.H)*d.stride + 1
	d.lines = unsafe.Slice((*byte)(C.malloc(C.size_t(length))), length)
	clear(d.lines[:d.stride])
	d.lines[length-1] = 0

	inflater := C.libdeflate_alloc_decompressor()
	defer C.libdeflate_free_decompressor(inflater)
	in, out := unsafe.Pointer(unsafe.SliceData(data)), unsafe.Pointer(&d.lines[d.stride])
	if inflater == nil || len(data) == 0 ||
		C.libdeflate_zlib_decompress(inflater, in, C.size_t(len(data)), out, C.size_t(size.H*d.stride), nil) != 0 {
		d.Close()
		return nil, errDamaged
	}
	return d, nil
}

// Close releases the rows.
func (d *Decoder) Close() { C.free(unsafe.Pointer(&d.lines[0])) }

// Frame returns the only one.
func (d *Decoder) Frame(int) (colour.Rows, error) { return d, nil }

// Size is part of [colour.Rows].
func (d *Decoder) Size() geometry.Dimensions { return d.size }

// Layout is part of [colour.Rows].
func (d *Decoder) Layout() colour.Layout { return d.layout }

// Read is part of [colour.Rows].
func (d *Decoder) Read(bounds image.Rectangle) (raster.Strip, error) {
	pixelBytes := d.layout.PixelBytes()
	if count := bounds.Max.Y - d.ready; count > 0 {
		first := (*C.uint8_t)(&d.lines[(1+d.ready)*d.stride])
		if C.rf_unfilter(first, C.size_t(d.stride), C.int(count), C.int(pixelBytes)) != 0 {
			return raster.Strip{}, errDamaged
		}
		d.ready = bounds.Max.Y
	}
	start := (1+bounds.Min.Y)*d.stride + 1 + bounds.Min.X*pixelBytes
	return raster.Strip{Bounds: bounds, Pix: d.lines[start:], Stride: d.stride}, nil
}
