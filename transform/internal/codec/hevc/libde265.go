package hevc

// #cgo pkg-config: libde265
// #include <libde265/de265.h>
import "C"

import (
	"errors"
	"fmt"
	"image"
	"unsafe"

	"github.com/refract/refract/transform/internal/pixel/raster"
)

var errUnexpected = errors.New("libde265: a tile is not what its header says")

// decoder decodes one tile after another.
type decoder struct{ state unsafe.Pointer }

func newDecoder(smooths bool) decoder {
	d := decoder{C.de265_new_decoder()}
	if !smooths {
		C.de265_set_parameter_bool(d.state, C.DE265_DECODER_PARAM_DISABLE_DEBLOCKING, 1)
		C.de265_set_parameter_bool(d.state, C.DE265_DECODER_PARAM_DISABLE_SAO, 1)
	}
	return d
}

func (d decoder) close() { C.de265_free_decoder(d.state) }

// Version returns that of libde265.
func Version() string { return C.GoString(C.de265_get_version()) }

// tile lasts until the next is decoded.
type tile struct {
	planes    [3]raster.Strip
	matrix    int
	fullRange bool
}

// decode takes any warning for a failure, as a damaged image can hold what its memory held before.
func (d decoder) decode(units [][]byte, size image.Point) (t tile, _ error) {
	const unitHeader = 2
	C.de265_reset(d.state)
	for _, unit := range units {
		if len(unit) < unitHeader {
			return t, errUnexpected
		}
		if code := C.de265_push_NAL(d.state, unsafe.Pointer(&unit[0]), C.int(len(unit)), 0, nil); code != C.DE265_OK {
			return t, failure(code)
		}
	}
	code := C.de265_flush_data(d.state)
	// The library never says that it is done while an image waits to be taken. A step takes a unit or a slice.
	var more C.int
	isUnfinished := func() bool { return code == C.DE265_OK && C.de265_peek_next_picture(d.state) == nil }
	for steps := 2*len(units) + 2; steps > 0 && isUnfinished(); steps-- {
		code = C.de265_decode(d.state, &more)
	}
	if code == C.DE265_OK {
		code = C.de265_get_warning(d.state)
	}
	if code != C.DE265_OK {
		return t, failure(code)
	}
	img := C.de265_peek_next_picture(d.state)
	if img == nil || C.de265_get_chroma_format(img) != C.de265_chroma_420 {
		return t, errUnexpected
	}
	for i := range t.planes {
		plane := C.int(i)
		got := image.Pt(int(C.de265_get_image_width(img, plane)), int(C.de265_get_image_height(img, plane)))
		if got != size.Div(spread(i)) || C.de265_get_bits_per_pixel(img, plane) != 8 {
			return t, errUnexpected
		}
		var stride C.int
		first := (*byte)(C.de265_get_image_plane(img, plane, &stride))
		pix := unsafe.Slice(first, (got.Y-1)*int(stride)+got.X)
		t.planes[i] = raster.Strip{Bounds: image.Rectangle{Max: got}, Pix: pix, Stride: int(stride)}
	}
	t.matrix = int(C.de265_get_image_matrix_coefficients(img))
	t.fullRange = C.de265_get_image_full_range_flag(img) != 0
	return t, nil
}

func failure(code C.de265_error) error {
	return fmt.Errorf("libde265: %s", C.GoString(C.de265_get_error_text(code)))
}
