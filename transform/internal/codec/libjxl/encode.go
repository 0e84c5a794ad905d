package libjxl

/*
#include <jxl/encode.h>

// Go may not hand C a pointer to a pointer into its own memory.
static JxlEncoderStatus rf_jxl_output(JxlEncoder *e, uint8_t *to, size_t *free) {
	return JxlEncoderProcessOutput(e, &to, free);
}
*/
import "C"

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// effort goes from 1 to 9. From 5 on the encoder takes several times as long, for a few percent.
const effort = 4

var errEncoding = errors.New("libjxl could not encode the image")

// distanceOf is cjxl's own scale, on which a quality looks about as it does in a JPEG.
func distanceOf(quality int) float64 {
	const farthest = 15
	if quality >= 30 {
		return 0.1 + float64(100-quality)*0.09
	}
	return 6.4 + (farthest-6.4)*float64(30-quality)/30
}

// Encode returns a bare codestream in sRGB.
func Encode(m *raster.Image, quality int, lossless bool) ([]byte, error) {
	m.Unpremultiply()
	encoder := C.JxlEncoderCreate(nil)
	defer C.JxlEncoderDestroy(encoder)
	var info C.JxlBasicInfo
	C.JxlEncoderInitBasicInfo(&info)
	info.xsize, info.ysize = C.uint32_t(m.W), C.uint32_t(m.H)
	info.num_color_channels = C.uint32_t(min(m.Channels, raster.RGB))
	info.uses_original_profile = truth(lossless)
	if m.Channels == raster.RGBA {
		info.num_extra_channels, info.alpha_bits = 1, 8
	}
	var space C.JxlColorEncoding
	C.JxlColorEncodingSetToSRGB(&space, truth(m.Channels == raster.Grey))
	layout := C.JxlPixelFormat{num_channels: C.uint32_t(m.Channels), data_type: C.JXL_TYPE_UINT8}
	frame := C.JxlEncoderFrameSettingsCreate(encoder, nil)
	distance := distanceOf(quality)
	if lossless {
		distance = 0
	}
	for _, step := range []func() C.JxlEncoderStatus{
		func() C.JxlEncoderStatus { return C.JxlEncoderSetBasicInfo(encoder, &info) },
		func() C.JxlEncoderStatus { return C.JxlEncoderSetColorEncoding(encoder, &space) },
		func() C.JxlEncoderStatus { return C.JxlEncoderSetFrameDistance(frame, C.float(distance)) },
		func() C.JxlEncoderStatus { return C.JxlEncoderSetFrameLossless(frame, truth(lossless)) },
		func() C.JxlEncoderStatus {
			return C.JxlEncoderFrameSettingsSetOption(frame, C.JXL_ENC_FRAME_SETTING_EFFORT, effort)
		},
		func() C.JxlEncoderStatus {
			return C.JxlEncoderAddImageFrame(frame, &layout, unsafe.Pointer(&m.Pix[0]), C.size_t(len(m.Pix)))
		},
	} {
		if step() != C.JXL_ENC_SUCCESS {
			return nil, errEncoding
		}
	}
	C.JxlEncoderCloseInput(encoder)
	return drain(encoder)
}

func drain(encoder *C.JxlEncoder) (file []byte, _ error) {
	const piece = 256 << 10
	for {
		file = slices.Grow(file, piece)
		free := C.size_t(piece)
		status := C.rf_jxl_output(encoder, (*C.uint8_t)(&file[:len(file)+1][len(file)]), &free)
		file = file[:len(file)+piece-int(free)]
		switch status {
		case C.JXL_ENC_SUCCESS:
			return file, nil
		case C.JXL_ENC_NEED_MORE_OUTPUT:
		default:
			return nil, errEncoding
		}
	}
}

func truth(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
