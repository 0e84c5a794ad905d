package vips

// #include "vips.h"
import "C"

import (
	"image"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Source is an opened file whose pixels can be read once, from top to bottom.
// It must be used and closed by the goroutine that opened it.
type Source struct {
	lease  lease
	image  *C.VipsImage
	region *C.VipsRegion
	// top is the first row of the frame that is being read.
	top int
}

// Open reads a file's header with the named loader, such as "pngload_buffer".
func Open(loader string, data []byte, options ...string) (*Source, error) {
	s := &Source{}
	pointer := s.lease.begin(data)
	options = append(options, "access=sequential", "fail_on=error")
	s.image = withOptions(loader, options, func(loader, options *C.char) *C.VipsImage {
		return C.rf_load(loader, pointer, C.size_t(len(data)), options)
	})
	if s.image == nil {
		defer s.Close()
		return nil, lastError()
	}
	return s, nil
}

// Close releases the source.
func (s *Source) Close() {
	if s.region != nil {
		C.g_object_unref(C.gpointer(s.region))
	}
	if s.image != nil {
		C.g_object_unref(C.gpointer(s.image))
	}
	s.lease.end()
}

// Size returns the stored size of one frame.
func (s *Source) Size() geometry.Dimensions {
	return geometry.Dimensions{W: int(s.image.Xsize), H: int(C.vips_image_get_page_height(s.image))}
}

// Layout describes the rows that [Source.Frame] yields. Before that only its colours are right.
func (s *Source) Layout() colour.Layout {
	colours := C.rf_colours(s.image)
	return colour.Layout{
		Colours: int(colours),
		Alpha:   s.image.Bands > colours,
		Deep:    s.image.BandFmt == C.VIPS_FORMAT_USHORT,
	}
}

// PixelBytes returns the size of one decoded pixel.
func (s *Source) PixelBytes() int {
	return int(s.image.Bands) * int(C.vips_format_sizeof(s.image.BandFmt))
}

// Int returns a number from the header, such as "orientation" or "n-pages".
func (s *Source) Int(name string, fallback int) int {
	read := func(name, _ *C.char) C.int { return C.rf_int(s.image, name, C.int(fallback)) }
	return int(withOptions(name, nil, read))
}

// Profile returns the embedded colour profile, if any.
func (s *Source) Profile() []byte {
	var size C.size_t
	if data := C.rf_profile(s.image, &size); data != nil {
		return C.GoBytes(data, C.int(size))
	}
	return nil
}

// Metadata returns a block of the file, such as "exif-data" or "xmp-data", if it has one.
func (s *Source) Metadata(name string) []byte {
	return withOptions(name, nil, func(name, _ *C.char) []byte {
		var data unsafe.Pointer
		var size C.size_t
		if C.vips_image_get_typeof(s.image, name) == 0 || C.vips_image_get_blob(s.image, name, &data, &size) != 0 {
			return nil
		}
		return C.GoBytes(data, C.int(size))
	})
}

// Delays returns the time for which each frame shows, in milliseconds.
func (s *Source) Delays() []int32 {
	var count C.int
	if delays := C.rf_delays(s.image, &count); delays != nil {
		return append([]int32(nil), unsafe.Slice((*int32)(unsafe.Pointer(delays)), count)...)
	}
	return nil
}

// Frame returns the rows of one of the loaded frames. They must be taken in order.
func (s *Source) Frame(index int) (colour.Rows, error) {
	if s.region == nil {
		if s.image = C.rf_plain_samples(s.image); s.image == nil {
			return nil, lastError()
		}
		if s.region = C.vips_region_new(s.image); s.region == nil {
			return nil, lastError()
		}
	}
	s.top = index * s.Size().H
	return s, nil
}

// Read is part of [colour.Rows].
func (s *Source) Read(bounds image.Rectangle) (raster.Strip, error) {
	var stride C.size_t
	left, top := C.int(bounds.Min.X), C.int(s.top+bounds.Min.Y)
	pix := C.rf_read(s.region, left, top, C.int(bounds.Dx()), C.int(bounds.Dy()), &stride)
	if pix == nil {
		return raster.Strip{}, lastError()
	}
	length := (bounds.Dy()-1)*int(stride) + bounds.Dx()*s.PixelBytes()
	return raster.Strip{Bounds: bounds, Pix: unsafe.Slice((*byte)(pix), length), Stride: int(stride)}, nil
}

// Decode returns all of a still, with its samples taken for sRGB.
func Decode(loader string, file []byte) (*raster.Image, error) {
	source, err := Open(loader, file)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	rows, err := source.Frame(0)
	if err != nil {
		return nil, err
	}
	return colour.Whole(rows, colour.Space{})
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
