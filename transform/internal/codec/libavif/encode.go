package libavif

/*
#include <stdio.h>
#include <avif/avif.h>

static avifResult rf_avif_fill(avifImage *image, uint8_t *pix, int channels) {
	image->colorPrimaries = AVIF_COLOR_PRIMARIES_BT709;
	image->transferCharacteristics = AVIF_TRANSFER_CHARACTERISTICS_SRGB;
	image->matrixCoefficients = AVIF_MATRIX_COEFFICIENTS_BT601;
	avifRGBImage rgb;
	avifRGBImageSetDefaults(&rgb, image);
	rgb.format = channels == 4 ? AVIF_RGB_FORMAT_RGBA : AVIF_RGB_FORMAT_RGB;
	rgb.depth = 8;
	rgb.pixels = pix;
	rgb.rowBytes = image->width * channels;
	return avifImageRGBToYUV(image, &rgb);
}

// Later versions of the library keep the quantisers beside their own scale of quality.
static void rf_avif_configure(avifEncoder *encoder, int level, int speed) {
	char text[16];
	snprintf(text, sizeof text, "%d", level);
	encoder->codecChoice = AVIF_CODEC_CHOICE_AOM;
	encoder->maxThreads = 1;
	encoder->speed = speed;
	encoder->minQuantizer = 0;
	encoder->maxQuantizer = 63;
	encoder->minQuantizerAlpha = encoder->maxQuantizerAlpha = 0;
	avifEncoderSetCodecSpecificOption(encoder, "color:end-usage", "q");
	avifEncoderSetCodecSpecificOption(encoder, "color:cq-level", text);
	avifEncoderSetCodecSpecificOption(encoder, "color:tune", "ssim");
	avifEncoderSetCodecSpecificOption(encoder, "color:enable-cdef", "1");
}
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Encoding is how to encode a still. libvips lets only part of it be chosen, and takes several threads.
type Encoding struct {
	// Level goes from 0 (best) to 63, and Speed from 0 (smallest) to 9.
	Level, Speed int
	EXIF         []byte
}

// Encode takes RGB or RGBA, and keeps alpha exact, as WebP does.
func Encode(m *raster.Image, how Encoding) ([]byte, error) {
	image := C.avifImageCreate(C.uint32_t(m.W), C.uint32_t(m.H), 8, C.AVIF_PIXEL_FORMAT_YUV420)
	defer C.avifImageDestroy(image)
	encoder := C.avifEncoderCreate()
	defer C.avifEncoderDestroy(encoder)
	var file C.avifRWData
	defer C.avifRWDataFree(&file)

	if len(how.EXIF) > 0 {
		C.avifImageSetMetadataExif(image, (*C.uint8_t)(&how.EXIF[0]), C.size_t(len(how.EXIF)))
	}
	C.rf_avif_configure(encoder, C.int(how.Level), C.int(how.Speed))
	result := C.rf_avif_fill(image, (*C.uint8_t)(&m.Pix[0]), C.int(m.Channels))
	if result == C.AVIF_RESULT_OK {
		result = C.avifEncoderWrite(encoder, image, &file)
	}
	if result != C.AVIF_RESULT_OK {
		return nil, fmt.Errorf("libavif: %s", C.GoString(C.avifResultToString(result)))
	}
	return C.GoBytes(unsafe.Pointer(file.data), C.int(file.size)), nil
}
