package vips

// #include <stdlib.h>
// #include "vips.h"
import "C"

import (
	"fmt"
	"runtime"
	"unsafe"

	"github.com/h2non/bimg"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// avifSpeed is the usual choice for encoding on demand. bimg's zero value is
// the slowest setting, which takes many seconds for a thumbnail.
const avifSpeed = 8

// Still is how to encode a still.
type Still struct {
	// Quality is on the encoder's own scale.
	Quality int
	// Palette makes a PNG of 256 colours.
	Palette     bool
	Progressive bool
}

// EncodeStill has bimg encode an image, without metadata.
func EncodeStill(m *raster.Image, kind bimg.ImageType, how Still) ([]byte, error) {
	workingCopy, err := WorkingCopy(m)
	if err != nil {
		return nil, err
	}
	options := bimg.Options{
		Type: kind, Quality: how.Quality, Palette: how.Palette, Interlace: how.Progressive,
		StripMetadata: true, NoAutoRotate: true,
	}
	if kind == bimg.AVIF {
		options.Speed = avifSpeed
	}
	if m.Channels == raster.Grey && (kind == bimg.JPEG || kind == bimg.PNG) {
		options.Interpretation = bimg.InterpretationBW
	}
	// bimg frees the buffers of whichever thread it ends on.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return bimg.Resize(workingCopy, options)
}

// EncodeCreditedAVIF has libvips write the EXIF item, as one cannot simply be added to a finished file.
func EncodeCreditedAVIF(m *raster.Image, quality int, author, copyright string) ([]byte, error) {
	m.Unpremultiply()
	options := []string{"compression=av1", "bitdepth=8", fmt.Sprint("effort=", 9-avifSpeed), fmt.Sprint("Q=", quality)}
	return save(m.Convert(max(m.Channels, raster.RGB)), "heifsave_buffer", options, func(in *C.VipsImage) {
		for name, text := range map[string]string{"exif-ifd0-Artist": author, "exif-ifd0-Copyright": copyright} {
			if text == "" {
				continue
			}
			// libvips drops the last bracket of a value, taking it for its own description.
			cName, value := C.CString(name), C.CString(text+" (, ASCII, 0 components, 0 bytes)")
			C.vips_image_set_string(in, cName, value)
			C.free(unsafe.Pointer(cName))
			C.free(unsafe.Pointer(value))
		}
	})
}

// WorkingCopy returns an image as an uncompressed TIFF: bimg takes only files.
func WorkingCopy(m *raster.Image) ([]byte, error) {
	m.Unpremultiply()
	return save(m, "tiffsave_buffer", nil, func(*C.VipsImage) {})
}

// EncodePalette quantises to as few colours as reach a quality, from 0 to 100, or
// else to all that its bits allow. It does not dither, which bimg cannot turn
// off. The PNG is only a way to hand the result over, so it is not compressed.
func EncodePalette(m *raster.Image, bits, quality int) ([]byte, error) {
	options := []string{"palette=true", "dither=0", "effort=3", "compression=0", "strip=true"}
	options = append(options, fmt.Sprint("bitdepth=", bits), fmt.Sprint("Q=", quality))
	return save(m.Convert(max(m.Channels, raster.RGB)), "pngsave_buffer", options, func(*C.VipsImage) {})
}

// Animation is frames of one size, stacked from top to bottom.
type Animation struct {
	Frames *raster.Image
	// Delays holds each frame's time in milliseconds.
	Delays []int32
	// Loop is how often it plays; 0 is forever.
	Loop int
}

// EncodeAnimation encodes with the named saver, such as "gifsave_buffer".
func EncodeAnimation(a Animation, saver string, options ...string) ([]byte, error) {
	return save(a.Frames, saver, append(options, "strip=true"), func(in *C.VipsImage) {
		count := len(a.Delays)
		C.rf_animate(in, C.int(a.Frames.H/count), (*C.int)(unsafe.Pointer(&a.Delays[0])), C.int(count), C.int(a.Loop))
	})
}

func save(m *raster.Image, saver string, options []string, describe func(*C.VipsImage)) (file []byte, err error) {
	err = with(m, func(in *C.VipsImage) bool {
		describe(in)
		call := func(saver, options *C.char) *C.VipsArea { return C.rf_save(in, saver, options) }
		area := withOptions(saver, options, call)
		if area == nil {
			return false
		}
		defer C.vips_area_unref(area)
		file = append(file, unsafe.Slice((*byte)(area.data), area.length)...)
		return true
	})
	return file, err
}
