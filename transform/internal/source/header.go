package source

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// Header is all that a plan may know of a source.
type Header struct {
	Format Format
	Stored geometry.Dimensions
	// Exact is Stored without rounding; an SVG's size need not be whole.
	Exact       geometry.Size
	Orientation raster.Orientation
	Alpha       bool
	// Converts marks colours that are not sRGB.
	Converts bool
	// Lossless marks a coding that keeps flat areas flat, so that the image may be a graphic.
	Lossless bool
	// YCbCr marks a file with the planes of an ordinary photo, which the tuned path reads.
	YCbCr       bool
	Progressive bool
	// Thumbnail is the size of a small copy within the file that can be decoded in its place.
	Thumbnail geometry.Dimensions
	FileBytes int

	// Frames counts frames or pages. An animation has the milliseconds of each
	// in Delays, and plays so often; 0 is forever.
	Frames int
	Delays []int32
	Plays  int

	Shrinks Shrinking
	// YieldsRGBA marks a decoder whose rows have an alpha channel even if the image is opaque.
	YieldsRGBA bool
	// TurnsPlanes marks a decoder that copies its planes to turn them upright.
	TurnsPlanes bool
	// DecoderBytes returns the most memory that the decoder holds.
	DecoderBytes func(Request) float64
}

// Shrinking is how a decoder can yield fewer pixels than are stored. Zero is not at all.
type Shrinking int

const (
	// ShrinksByHalves is exact, down to an eighth, and drops the remainder.
	ShrinksByHalves Shrinking = iota + 1
	// ShrinksRoughly averages, to any whole size.
	ShrinksRoughly
)

// Animated reports whether the frames move, rather than being pages.
func (h *Header) Animated() bool { return len(h.Delays) > 1 }

// DecodeMillis returns about how long a still takes to decode.
func (h *Header) DecodeMillis() float64 {
	return h.Format.Cost.Megapixel*h.Stored.Megapixels() + h.Format.Cost.Megabyte*float64(h.FileBytes)/1e6
}

// Whole returns all of the stored image.
func (h *Header) Whole() geometry.Rect { return geometry.Rect{W: h.Exact.W, H: h.Exact.H} }

func (h *Header) setSize(size geometry.Dimensions) { h.Stored, h.Exact = size, size.Size() }

// setDecoderPixelBytes notes that the decoder keeps so many bytes for each stored pixel.
func (h *Header) setDecoderPixelBytes(pixelBytes int) {
	h.setDecoderBytes(h.pixels() * float64(pixelBytes))
}

func (h *Header) setDecoderBytes(bytes float64) {
	h.DecoderBytes = func(Request) float64 { return bytes }
}

func (h *Header) pixels() float64 { return float64(h.Stored.W) * float64(h.Stored.H) }

// animate does nothing for a single frame.
func (h *Header) animate(delays []int32, plays int) {
	if len(delays) > 1 {
		h.Frames, h.Delays, h.Plays = len(delays), delays, plays
	}
}
