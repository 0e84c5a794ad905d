package vips

// #include "vips.h"
import "C"

import (
	"image"
	"unsafe"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/icc"
	"github.com/refract/refract/transform/internal/raster"
)

// stripRows is small enough to stay in the CPU's cache and large enough to
// hide libvips's cost for each request.
const stripRows = 16

// Source is an opened file whose pixels can be read once, from top to bottom.
// It must be used and closed by the goroutine that opened it.
type Source struct {
	lease  lease
	image  *C.VipsImage
	region *C.VipsRegion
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

// Channels returns the number of channels, which after [Source.ToSRGB] is one of raster's.
func (s *Source) Channels() int { return int(s.image.Bands) }

// PixelBytes returns the size of one decoded pixel.
func (s *Source) PixelBytes() int {
	return s.Channels() * int(C.vips_format_sizeof(s.image.BandFmt))
}

// HasAlpha reports whether there is an alpha channel.
func (s *Source) HasAlpha() bool { return C.vips_image_hasalpha(s.image) != 0 }

// Int returns a number from the header, such as "orientation" or "n-pages".
func (s *Source) Int(name string, fallback int) int {
	return withOptions(name, nil, func(name, _ *C.char) int { return int(C.rf_int(s.image, name, C.int(fallback))) })
}

// Profile returns the embedded colour profile, if any.
func (s *Source) Profile() []byte {
	var size C.size_t
	if data := C.rf_profile(s.image, &size); data != nil {
		return C.GoBytes(data, C.int(size))
	}
	return nil
}

// Delays returns the time for which each frame shows, in milliseconds.
func (s *Source) Delays() []int32 {
	var count C.int
	if delays := C.rf_delays(s.image, &count); delays != nil {
		return append([]int32(nil), unsafe.Slice((*int32)(unsafe.Pointer(delays)), count)...)
	}
	return nil
}

// ToSRGB makes the pixels 8-bit sRGB or grey. CMYK always goes through a
// profile, its own or an assumed one; other pixels only if useProfile is set.
func (s *Source) ToSRGB(useProfile bool) error {
	if C.vips_image_guess_interpretation(s.image) == C.VIPS_INTERPRETATION_CMYK && !icc.IsCMYK(s.Profile()) {
		press := icc.PressProfile()
		if s.image = C.rf_assume_profile(s.image, unsafe.Pointer(&press[0]), C.size_t(len(press))); s.image == nil {
			return lastError()
		}
	}
	if s.image = C.rf_to_srgb(s.image, flag(useProfile)); s.image == nil {
		return lastError()
	}
	return nil
}

// Scale decodes what the resize needs of a frame. Frames must be taken in order.
func (s *Source) Scale(frame int, window geometry.Rect, output geometry.Dimensions) (*raster.Image, error) {
	if s.region == nil {
		if s.region = C.vips_region_new(s.image); s.region == nil {
			return nil, lastError()
		}
	}
	scaling := raster.Scaling{Source: s.Size(), Channels: s.Channels(), Window: window, Output: output}
	resampler, needs := raster.NewResampler(scaling), scaling.Needs()
	for y := needs.Min.Y; y < needs.Max.Y; y += stripRows {
		bounds := image.Rect(needs.Min.X, y, needs.Max.X, min(y+stripRows, needs.Max.Y))
		var stride C.size_t
		pix := C.rf_read(s.region, C.int(bounds.Min.X), C.int(frame*scaling.Source.H+y), C.int(bounds.Dx()), C.int(bounds.Dy()), &stride)
		if pix == nil {
			return nil, lastError()
		}
		length := (bounds.Dy()-1)*int(stride) + bounds.Dx()*scaling.Channels
		resampler.Push(raster.Strip{Bounds: bounds, Pix: unsafe.Slice((*byte)(pix), length), Stride: int(stride)})
	}
	return resampler.Image(), nil
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}
