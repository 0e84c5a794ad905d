package raster

// #include "raster.h"
import "C"

import "math"

// Matrix gives the shares of red and blue in a YCbCr image's luma.
type Matrix struct{ Red, Blue float64 }

// JFIF is the matrix of JPEG and WebP, which is that of BT.601.
var JFIF = Matrix{0.299, 0.114}

// FromYCbCr joins three full-range planes, of one size, into RGB.
func FromYCbCr(planes []*Image, m Matrix) *Image {
	fixed := func(v float64) C.int32_t { return C.int32_t(math.Round(v * (1 << 16))) }
	red, blue, green := 2*(1-m.Red), 2*(1-m.Blue), 1-m.Red-m.Blue
	weights := C.rf_chroma_weights{fixed(red), fixed(blue * m.Blue / green), fixed(red * m.Red / green), fixed(blue)}
	out := New(planes[0].W, planes[0].H, RGB)
	y, cb, cr := bytePointer(planes[0].Pix), bytePointer(planes[1].Pix), bytePointer(planes[2].Pix)
	C.rf_from_ycbcr(y, cb, cr, weights, bytePointer(out.Pix), C.size_t(out.W*out.H))
	return out
}
