package vips

// #include <stdlib.h>
// #include "vips.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// with shows pixels to libvips. f consumes the image and reports success.
func with(m *raster.Image, f func(*C.VipsImage) bool) error {
	var l lease
	pix := l.begin(m.Pix)
	defer l.end()
	if in := C.rf_wrap(pix, C.int(m.W), C.int(m.H), C.int(m.Channels)); in == nil || !f(in) {
		return lastError()
	}
	return nil
}

func apply(m *raster.Image, operation func(*C.VipsImage) *C.VipsImage) (out *raster.Image, err error) {
	err = with(m, func(in *C.VipsImage) bool {
		result := operation(in)
		if result == nil {
			return false
		}
		out = raster.New(int(result.Xsize), int(result.Ysize), int(result.Bands))
		out.Premultiplied = m.Premultiplied
		return C.rf_write(result, unsafe.Pointer(&out.Pix[0]), C.size_t(len(out.Pix))) == 0
	})
	return out, err
}

// Warp says where each output pixel comes from: the output's top-left corner
// lies at Origin in the input, and a step right or down moves by Right or Down.
type Warp struct {
	Origin, Right, Down geometry.Point
	Output              geometry.Dimensions
	// Covered says that the input covers the whole output, so its edges may be
	// repeated. Otherwise what lies beyond them is transparent.
	Covered bool
}

// Turn resamples an image along turned axes.
func Turn(m *raster.Image, w Warp) (*raster.Image, error) {
	if !w.Covered {
		m = m.Convert(raster.RGBA)
	}
	m.Premultiply()
	// libvips wants the forward matrix, and counts from the first pixel's centre.
	det := w.Right.X*w.Down.Y - w.Down.X*w.Right.Y
	matrix := [4]C.double{
		C.double(w.Down.Y / det), C.double(-w.Down.X / det),
		C.double(-w.Right.Y / det), C.double(w.Right.X / det),
	}
	dx := 0.5 - w.Origin.X - (w.Right.X+w.Down.X)/2
	dy := 0.5 - w.Origin.Y - (w.Right.Y+w.Down.Y)/2
	return apply(m, func(in *C.VipsImage) *C.VipsImage {
		width, height := C.int(w.Output.W), C.int(w.Output.H)
		return C.rf_affine(in, &matrix[0], C.double(dx), C.double(dy), width, height, flag(w.Covered))
	})
}

// Blur applies a Gaussian blur. A wide one is done on a reduced copy, which
// looks the same and keeps the cost from growing with sigma.
func Blur(m *raster.Image, sigma float64) (*raster.Image, error) {
	const directSigma = 3
	m.Premultiply()
	size := geometry.Dimensions{W: m.W, H: m.H}
	if factor := int(sigma / directSigma); factor > 1 {
		m = m.Resize(geometry.Dimensions{W: (m.W + factor - 1) / factor, H: (m.H + factor - 1) / factor})
		sigma /= float64(factor)
	}
	m, err := apply(m, func(in *C.VipsImage) *C.VipsImage { return C.rf_blur(in, C.double(sigma)) })
	if err != nil {
		return nil, err
	}
	return m.Resize(size), nil
}

// Sharpen applies an unsharp mask to lightness alone.
func Sharpen(m *raster.Image, sigma float64) (*raster.Image, error) {
	m.Unpremultiply()
	return apply(m, func(in *C.VipsImage) *C.VipsImage { return C.rf_sharpen(in, C.double(sigma)) })
}

// Grey removes colour and keeps luminance and alpha.
func Grey(m *raster.Image) (*raster.Image, error) {
	m.Unpremultiply()
	return apply(m, func(in *C.VipsImage) *C.VipsImage { return C.rf_grey(in) })
}

// Text returns how much of each pixel a text covers, in letters about size pixels
// high. The font is as Pango names one, such as "sans bold".
func Text(text, font string, size int) (*raster.Image, error) {
	const points, pointsToAnInch = 12, 72
	cText, cFont := C.CString(text), C.CString(fmt.Sprint(font, " ", points))
	defer C.free(unsafe.Pointer(cText))
	defer C.free(unsafe.Pointer(cFont))
	return apply(raster.New(1, 1, raster.Grey), func(unused *C.VipsImage) *C.VipsImage {
		C.g_object_unref(C.gpointer(unused))
		return C.rf_text(cText, cFont, C.int(size*pointsToAnInch/points))
	})
}
