// Package libavif decodes AVIF with the library that browsers built theirs on.
// Unlike libheif behind libvips it reads sequences, premultiplied alpha and
// limited-range grey, and leaves turning the image to its caller.
package libavif

/*
#cgo pkg-config: libavif
#include <avif/avif.h>

static avifResult rf_avif_parse(avifDecoder *d, const uint8_t *data, size_t size) {
	// Early encoders left out boxes that the specification asks for.
	d->strictFlags = AVIF_STRICT_DISABLED;
	d->ignoreExif = d->ignoreXMP = AVIF_TRUE;
	d->imageDimensionLimit = 0;
	avifResult result = avifDecoderSetIOMemory(d, data, size);
	return result != AVIF_RESULT_OK ? result : avifDecoderParse(d);
}

static int rf_avif_mirrors_sideways(const avifImage *image) {
#if AVIF_VERSION_MAJOR >= 1
	return image->imir.axis;
#else
	return image->imir.mode;
#endif
}

static avifResult rf_avif_to_rgb(const avifImage *image, uint8_t *pix, uint32_t stride, int alpha, int deep) {
	avifRGBImage rgb;
	avifRGBImageSetDefaults(&rgb, image);
	rgb.format = alpha ? AVIF_RGB_FORMAT_RGBA : AVIF_RGB_FORMAT_RGB;
	rgb.depth = deep ? 16 : 8;
	rgb.pixels = pix;
	rgb.rowBytes = stride;
	return avifImageYUVToRGB(image, &rgb);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"image"
	"math"
	"runtime"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// ReadsAnyGrid reports whether the library minds the order of a grid's tiles, and their own alpha.
const ReadsAnyGrid = C.AVIF_VERSION_MAJOR > 1 || C.AVIF_VERSION_MAJOR == 1 && C.AVIF_VERSION_MINOR >= 1

// Decoder reads one file.
type Decoder struct {
	state  *C.avifDecoder
	pinner runtime.Pinner
	// frame is used again for each frame.
	frame *colour.Frame
}

// Open reads a file's header.
func Open(file []byte) (*Decoder, error) {
	d := &Decoder{state: C.avifDecoderCreate()}
	d.pinner.Pin(&file[0])
	if err := d.failure(C.rf_avif_parse(d.state, (*C.uint8_t)(&file[0]), C.size_t(len(file)))); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Close releases the decoder.
func (d *Decoder) Close() {
	C.avifDecoderDestroy(d.state)
	d.pinner.Unpin()
}

func (d *Decoder) failure(result C.avifResult) error {
	switch result {
	case C.AVIF_RESULT_OK:
		return nil
	case C.AVIF_RESULT_TRUNCATED_DATA:
		return container.ErrCutShort
	case C.AVIF_RESULT_NO_CODEC_AVAILABLE:
		return container.Unsupported("AV1, for which libavif was built without a decoder")
	case C.AVIF_RESULT_NOT_IMPLEMENTED, C.AVIF_RESULT_UNSUPPORTED_DEPTH:
		return container.Unsupported("a part of AVIF that libavif " + C.GoString(C.avifVersion()) + " lacks")
	case C.AVIF_RESULT_REFORMAT_FAILED:
		return container.Unsupported(fmt.Sprint("colour matrix number ", d.state.image.matrixCoefficients))
	}
	return fmt.Errorf("libavif: %s: %s", C.GoString(C.avifResultToString(result)), C.GoString(&d.state.diag.error[0]))
}

// CodedSize returns the size of what is decoded, which may be more than the aperture.
func (d *Decoder) CodedSize() geometry.Dimensions {
	return geometry.Dimensions{W: int(d.state.image.width), H: int(d.state.image.height)}
}

// Aperture returns the part of the coded image that is to be shown. One that
// does not fit is ignored, as the specification says.
func (d *Decoder) Aperture() image.Rectangle {
	size := d.CodedSize()
	whole := image.Rect(0, 0, size.W, size.H)
	if d.state.image.transformFlags&C.AVIF_TRANSFORM_CLAP == 0 {
		return whole
	}
	clap := d.state.image.clap
	ratio := func(n, d C.uint32_t) float64 { return float64(int32(n)) / float64(int32(d)) }
	width, height := ratio(clap.widthN, clap.widthD), ratio(clap.heightN, clap.heightD)
	left := ratio(clap.horizOffN, clap.horizOffD) + (float64(size.W)-width)/2
	top := ratio(clap.vertOffN, clap.vertOffD) + (float64(size.H)-height)/2
	fits := left >= 0 && top >= 0 && left+width <= float64(size.W) && top+height <= float64(size.H)
	if !fits || width < 1 || height < 1 {
		return whole
	}
	return image.Rect(0, 0, int(width), int(height)).Add(image.Pt(int(left), int(top)))
}

// Orientation returns what makes the image upright: its turn, and then its mirror.
func (d *Decoder) Orientation() (o raster.Orientation) {
	m := d.state.image
	if m.transformFlags&C.AVIF_TRANSFORM_IROT != 0 {
		o = raster.Anticlockwise(int(m.irot.angle & 3))
	}
	if m.transformFlags&C.AVIF_TRANSFORM_IMIR != 0 {
		sideways := C.rf_avif_mirrors_sideways(m) != 0
		o = o.Then(raster.Orientation{FlipX: sideways, FlipY: !sideways})
	}
	return o
}

// Space returns the colours, from the file's boxes or else from its AV1 header.
func (d *Decoder) Space() colour.Space {
	m := d.state.image
	space := colour.FromCodePoints(int(m.colorPrimaries), int(m.transferCharacteristics))
	if m.icc.size > 0 {
		space.Profile = C.GoBytes(unsafe.Pointer(m.icc.data), C.int(m.icc.size))
	}
	return space
}

// Layout describes the decoded frames. Only colours that will be converted need more than 8 bits.
func (d *Decoder) Layout() colour.Layout {
	deep := d.state.image.depth > 8 && d.Space().Converts(colour.RGB)
	return colour.Layout{Colours: colour.RGB, Alpha: d.state.alphaPresent != 0, Deep: deep}
}

// PlaneBytes returns the size of one pixel in the planes that AV1 decodes to.
func (d *Decoder) PlaneBytes() float64 {
	samples := 3.0
	if d.state.image.yuvFormat == C.AVIF_PIXEL_FORMAT_YUV420 || d.state.image.yuvFormat == C.AVIF_PIXEL_FORMAT_YUV400 {
		samples = 1.5
	}
	if d.state.alphaPresent != 0 {
		samples += 1.5
	}
	return samples * float64((d.state.image.depth+7)/8)
}

// Delays returns the milliseconds of each frame.
func (d *Decoder) Delays() []int32 {
	delays := make([]int32, d.state.imageCount)
	var elapsed float64
	// libavif adds up all earlier frames for each one, so past this many the last time stands for the rest.
	const mostTimed = 10_000
	for i := range delays {
		var timing C.avifImageTiming
		if i >= mostTimed {
			delays[i] = delays[i-1]
		} else if C.avifDecoderNthImageTiming(d.state, C.uint32_t(i), &timing) == C.AVIF_RESULT_OK {
			end := elapsed + 1000*float64(timing.duration)
			delays[i] = int32(min(math.Round(end)-math.Round(elapsed), math.MaxInt32))
			elapsed = end
		}
	}
	return delays
}

// Frame decodes a frame. Its rows last until the next call.
func (d *Decoder) Frame(index int) (colour.Rows, error) {
	if d.frame == nil {
		d.frame = colour.NewFrame(d.CodedSize(), d.Layout())
	}
	if err := d.failure(C.avifDecoderNthImage(d.state, C.uint32_t(index))); err != nil {
		return nil, err
	}
	if d.CodedSize() != d.frame.Size() {
		return nil, errors.New("libavif: a frame is not of the size that the header gives")
	}
	l := d.frame.Layout()
	pix, stride := (*C.uint8_t)(&d.frame.Pix[0]), C.uint32_t(d.frame.Stride())
	if err := d.failure(C.rf_avif_to_rgb(d.state.image, pix, stride, flag(l.Alpha), flag(l.Deep))); err != nil {
		return nil, err
	}
	return d.frame.Part(d.Aperture()), nil
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
