// Package photo is the tuned path's codec: it decodes a JPEG's planes straight
// into the resampler, and encodes JPEG or WebP from the result.
package photo

// #cgo CFLAGS: -O3
// #cgo LDFLAGS: -lm
// #cgo pkg-config: libjpeg libwebp
// #include <stdlib.h>
// #include "photo.h"
import "C"

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"unsafe"
)

// Decoder reads one JPEG file once.
type Decoder struct {
	file   []byte
	state  *C.rf_decoder
	pinner runtime.Pinner
}

// Open reads the file's header.
func Open(file []byte) (*Decoder, error) {
	d := &Decoder{file: file, state: (*C.rf_decoder)(C.calloc(1, C.sizeof_rf_decoder))}
	d.pinner.Pin(&file[0])
	if C.rf_open(d.state, (*C.uint8_t)(&file[0]), C.size_t(len(file))) != 0 {
		defer d.Close()
		return nil, failure(&d.state.errors)
	}
	return d, nil
}

// Close releases the decoder.
func (d *Decoder) Close() {
	C.jpeg_destroy_decompress(&d.state.info)
	C.free(d.state.own)
	C.free(unsafe.Pointer(d.state))
	d.pinner.Unpin()
}

func failure(e *C.rf_errors) error { return errors.New("libjpeg: " + C.GoString(&e.message[0])) }

// IsYCbCr reports whether the file has the three planes of an ordinary photo.
func (d *Decoder) IsYCbCr() bool { return d.state.info.jpeg_color_space == C.JCS_YCbCr }

// Unread returns how many bytes follow the header.
func (d *Decoder) Unread() int { return int(d.state.info.src.bytes_in_buffer) }

// IsWhole reads through a file that has no end marker, and reports whether its
// data fills the image.
func IsWhole(file []byte) bool {
	d, err := Open(file)
	if err != nil {
		return false
	}
	defer d.Close()
	if d.state.info.arith_code == 0 {
		return C.rf_read_through(d.state) == 0 && d.state.errors.ran_out == 0
	}
	// Arithmetic coding leaves out its last zeros, so its decoder never runs dry:
	// it makes up more. A whole file needs a few, and more if it ends in a flat
	// area. Given just so many, one that is cut short leaves none over.
	zeros := 48 + int(d.state.info.image_width)*int(d.state.info.image_height)>>20
	data := bytes.TrimSuffix(file, []byte{0xff})
	padded, err := Open(slices.Concat(data, make([]byte, zeros), []byte{0xff, C.JPEG_EOI}))
	if err != nil {
		return false
	}
	defer padded.Close()
	isRead := C.rf_read_through(padded.state) == 0
	return isRead && padded.state.errors.ran_out == 0 && padded.state.errors.left_over != 0
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
