package photo

// #include <stdlib.h>
// #include <webp/encode.h>
// #include "photo.h"
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// WebPLevels takes JPEG's full-range Y, Cb and Cr to the limited range of WebP.
var WebPLevels = [3]raster.Levels{
	{Gain: 219.0 / 255, Offset: 16},
	{Gain: 224.0 / 255, Offset: 128 - 128*224.0/255},
	{Gain: 224.0 / 255, Offset: 128 - 128*224.0/255},
}

// pointers accepts one image or three planes.
func pointers(planes []*raster.Image) (p [3]*C.uint8_t) {
	for i, plane := range planes {
		p[i] = (*C.uint8_t)(&plane.Pix[0])
	}
	return p
}

// EncodeJPEG encodes one RGB image, or Y, Cb and Cr planes. With subsample,
// chroma planes have half of each side, rounded up.
func EncodeJPEG(planes []*raster.Image, subsample bool, quality int) ([]byte, error) {
	errors := (*C.rf_errors)(C.calloc(1, C.sizeof_rf_errors))
	defer C.free(unsafe.Pointer(errors))
	var (
		out  *C.uint8_t
		size C.ulong
	)
	p := pointers(planes)
	width, height := C.int(planes[0].W), C.int(planes[0].H)
	failed := C.rf_encode_jpeg(errors, p[0], p[1], p[2], width, height, flag(subsample), C.int(quality), &out, &size)
	defer C.free(unsafe.Pointer(out))
	if failed != 0 {
		return nil, failure(errors)
	}
	return C.GoBytes(unsafe.Pointer(out), C.int(size)), nil
}

// EncodeWebP encodes one RGB or RGBA image, or subsampled planes in [WebPLevels].
func EncodeWebP(planes []*raster.Image, quality, effort int) ([]byte, error) {
	var (
		out  *C.uint8_t
		size C.size_t
	)
	p := pointers(planes)
	code := C.rf_encode_webp(p[0], p[1], p[2], C.int(planes[0].W), C.int(planes[0].H),
		flag(planes[0].Channels == raster.RGBA), C.int(quality), C.int(effort), &out, &size)
	return takeWebP(code, out, size)
}

// EncodeLosslessWebP encodes an RGB or RGBA image. The level goes from 0 (fastest) to 9 (smallest).
func EncodeLosslessWebP(m *raster.Image, level int) ([]byte, error) {
	var (
		out  *C.uint8_t
		size C.size_t
	)
	pix, alpha := (*C.uint8_t)(&m.Pix[0]), flag(m.Channels == raster.RGBA)
	code := C.rf_encode_lossless_webp(pix, C.int(m.W), C.int(m.H), alpha, C.int(level), &out, &size)
	return takeWebP(code, out, size)
}

func takeWebP(code C.int, out *C.uint8_t, size C.size_t) ([]byte, error) {
	defer C.WebPFree(unsafe.Pointer(out))
	if code != 0 {
		return nil, fmt.Errorf("libwebp: error %d", code)
	}
	return C.GoBytes(unsafe.Pointer(out), C.int(size)), nil
}
