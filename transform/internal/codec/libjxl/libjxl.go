// Package libjxl decodes and encodes JPEG XL. libvips feeds the library in small pieces, on
// which version 0.7 fails for valid files, and gives only an animation's last frame.
package libjxl

/*
#cgo pkg-config: libjxl
#include <jxl/decode.h>
#include <jxl/version.h>

// Before version 0.9 these calls take a pixel format, which they ignore.
#if JPEGXL_MAJOR_VERSION == 0 && JPEGXL_MINOR_VERSION < 9
#define RF_OF_PIXELS NULL, JXL_COLOR_PROFILE_TARGET_DATA
#else
#define RF_OF_PIXELS JXL_COLOR_PROFILE_TARGET_DATA
#endif

static int rf_jxl_encoding(const JxlDecoder *d, JxlColorEncoding *encoding) {
	return JxlDecoderGetColorAsEncodedProfile(d, RF_OF_PIXELS, encoding) == JXL_DEC_SUCCESS;
}

static size_t rf_jxl_profile_size(const JxlDecoder *d) {
	size_t size;
	return JxlDecoderGetICCProfileSize(d, RF_OF_PIXELS, &size) == JXL_DEC_SUCCESS ? size : 0;
}

static int rf_jxl_profile(const JxlDecoder *d, uint8_t *profile, size_t size) {
	return JxlDecoderGetColorAsICCProfile(d, RF_OF_PIXELS, profile, size) == JXL_DEC_SUCCESS;
}
*/
import "C"

import (
	"errors"
	"math"
	"runtime"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Header is what a file says before its frames.
type Header struct {
	Size        geometry.Dimensions
	Orientation raster.Orientation
	Layout      colour.Layout
	Space       colour.Space
	// Lossless says that the samples were coded as they were given.
	Lossless bool
	// Delays has the milliseconds of each frame of an animation, which Plays so often; 0 is forever.
	Delays []int32
	Plays  int
}

// Decoder reads one file once.
type Decoder struct {
	header Header
	info   C.JxlBasicInfo
	state  *C.JxlDecoder
	pinner runtime.Pinner
	// frame is used again for each frame; decoded counts them.
	frame   *colour.Frame
	decoded int
}

var errUndecodable = errors.New("libjxl: the codestream is faulty")

// Inspect reads a file's header and the times of its frames, without decoding them.
func Inspect(file []byte) (Header, error) {
	// This bounds the list, far above what may be decoded.
	const mostFrames = 1 << 20
	d, err := open(file, C.JXL_DEC_FRAME)
	if err != nil {
		return Header{}, err
	}
	defer d.Close()
	animation := d.info.animation
	tick := 1000 * float64(animation.tps_denominator) / float64(max(1, animation.tps_numerator))
	var elapsed float64
	for isLast := d.info.have_animation == 0; !isLast && len(d.header.Delays) < mostFrames; {
		var frame C.JxlFrameHeader
		if err := d.await(C.JXL_DEC_FRAME); err != nil {
			return Header{}, err
		}
		C.JxlDecoderGetFrameHeader(d.state, &frame)
		end := elapsed + tick*float64(frame.duration)
		d.header.Delays = append(d.header.Delays, int32(min(math.Round(end)-math.Round(elapsed), math.MaxInt32)))
		elapsed, isLast = end, frame.is_last != 0
	}
	return d.header, nil
}

// Open prepares to decode a file's frames.
func Open(file []byte) (*Decoder, error) { return open(file, C.JXL_DEC_FULL_IMAGE) }

func open(file []byte, events C.int) (*Decoder, error) {
	d := &Decoder{state: C.JxlDecoderCreate(nil)}
	d.pinner.Pin(&file[0])
	C.JxlDecoderSubscribeEvents(d.state, C.JXL_DEC_COLOR_ENCODING|events)
	C.JxlDecoderSetKeepOrientation(d.state, C.JXL_TRUE)
	C.JxlDecoderSetUnpremultiplyAlpha(d.state, C.JXL_TRUE)
	// The input is left open, so that a file that is cut short asks for more instead of failing.
	C.JxlDecoderSetInput(d.state, (*C.uint8_t)(&file[0]), C.size_t(len(file)))
	if err := d.readHeader(); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Close releases the decoder.
func (d *Decoder) Close() {
	C.JxlDecoderDestroy(d.state)
	d.pinner.Unpin()
}

func (d *Decoder) await(event C.JxlDecoderStatus) error {
	switch C.JxlDecoderProcessInput(d.state) {
	case event:
		return nil
	case C.JXL_DEC_NEED_MORE_INPUT:
		return container.ErrCutShort
	}
	return errUndecodable
}

func (d *Decoder) readHeader() error {
	if err := d.await(C.JXL_DEC_COLOR_ENCODING); err != nil {
		return err
	}
	var info C.JxlBasicInfo
	C.JxlDecoderGetBasicInfo(d.state, &info)
	d.info = info
	for i := range info.num_extra_channels {
		var channel C.JxlExtraChannelInfo
		C.JxlDecoderGetExtraChannelInfo(d.state, C.size_t(i), &channel)
		if channel._type == C.JXL_CHANNEL_BLACK {
			return container.Unsupported("CMYK colour")
		}
	}
	h := Header{
		Size:        geometry.Dimensions{W: int(info.xsize), H: int(info.ysize)},
		Orientation: raster.FromEXIF(int(info.orientation)),
		Layout:      colour.Layout{Colours: int(info.num_color_channels), Alpha: info.alpha_bits > 0},
		Space:       d.readSpace(),
		Lossless:    info.uses_original_profile != 0,
		Plays:       int(info.animation.num_loops),
	}
	h.Layout.Deep = h.Space.Converts(h.Layout.Colours) && (info.bits_per_sample > 8 || !h.Lossless)
	d.header = h
	return nil
}

// readSpace returns the space that the decoded samples will be in.
func (d *Decoder) readSpace() (space colour.Space) {
	var encoding C.JxlColorEncoding
	if C.rf_jxl_encoding(d.state, &encoding) != 0 {
		return spaceOf(encoding)
	}
	if d.info.uses_original_profile == 0 {
		// A lossy file holds absolute colours, which libjxl cannot bring back to a profile.
		d.preferSRGB()
		return space
	}
	profile := make([]byte, C.rf_jxl_profile_size(d.state))
	if C.rf_jxl_profile(d.state, (*C.uint8_t)(unsafe.SliceData(profile)), C.size_t(len(profile))) != 0 {
		space.Profile = profile
	}
	return space
}

func spaceOf(encoding C.JxlColorEncoding) colour.Space {
	// The numbers of the named curves are code points.
	space := colour.FromCodePoints(0, int(encoding.transfer_function))
	if encoding.transfer_function == C.JXL_TRANSFER_FUNCTION_GAMMA {
		space.Curve, space.Gamma = colour.Power, 1/float64(encoding.gamma)
	}
	if encoding.color_space == C.JXL_COLOR_SPACE_RGB {
		at := func(xy [2]C.double) colour.Chromaticity {
			return colour.Chromaticity{X: float64(xy[0]), Y: float64(xy[1])}
		}
		space.Primaries = colour.Primaries{
			Red:   at(encoding.primaries_red_xy),
			Green: at(encoding.primaries_green_xy),
			Blue:  at(encoding.primaries_blue_xy),
			White: at(encoding.white_point_xy),
		}
	}
	return space
}

func (d *Decoder) preferSRGB() {
	srgb := C.JxlColorEncoding{
		color_space:       C.JXL_COLOR_SPACE_RGB,
		white_point:       C.JXL_WHITE_POINT_D65,
		primaries:         C.JXL_PRIMARIES_SRGB,
		transfer_function: C.JXL_TRANSFER_FUNCTION_SRGB,
		rendering_intent:  C.JXL_RENDERING_INTENT_RELATIVE,
	}
	if d.info.num_color_channels == colour.Grey {
		srgb.color_space = C.JXL_COLOR_SPACE_GRAY
	}
	C.JxlDecoderSetPreferredColorProfile(d.state, &srgb)
}

// Frame decodes up to a frame, which must be later than the last. Its rows last until the next call.
func (d *Decoder) Frame(index int) (colour.Rows, error) {
	l := d.header.Layout
	if d.frame == nil {
		d.frame = colour.NewFrame(d.header.Size, l)
		d.pinner.Pin(&d.frame.Pix[0])
	}
	format := C.JxlPixelFormat{num_channels: C.uint32_t(l.Colours), data_type: C.JXL_TYPE_UINT8}
	if l.Alpha {
		format.num_channels++
	}
	if l.Deep {
		format.data_type = C.JXL_TYPE_UINT16
	}
	for ; d.decoded <= index; d.decoded++ {
		if err := d.await(C.JXL_DEC_NEED_IMAGE_OUT_BUFFER); err != nil {
			return nil, err
		}
		pix, size := unsafe.Pointer(&d.frame.Pix[0]), C.size_t(len(d.frame.Pix))
		if C.JxlDecoderSetImageOutBuffer(d.state, &format, pix, size) != C.JXL_DEC_SUCCESS {
			return nil, errUndecodable
		}
		if err := d.await(C.JXL_DEC_FULL_IMAGE); err != nil {
			return nil, err
		}
	}
	return d.frame, nil
}
