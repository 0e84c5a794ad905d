package source

import (
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libjxl"
	"github.com/refract/refract/transform/internal/format"
)

var jxlFormat = Format{
	Name:        format.JXL,
	title:       "JPEG XL",
	sniff:       func(head []byte) bool { return has(head, 0, "\xff\x0a", "\x00\x00\x00\x0cJXL \r\n\x87\n") },
	read:        readJXL,
	Cost:        Cost{Megapixel: 20, Megabyte: 40},
	WorkingCopy: ReducedCopy,
}

func readJXL(s *Source) error {
	s.File = container.JXLCodestream(s.File)
	h, err := libjxl.Inspect(s.File)
	if err != nil {
		return err
	}
	s.setSize(h.Size)
	s.Orientation = h.Orientation
	s.Alpha = h.Layout.Alpha
	s.Lossless = h.Lossless
	s.setSpace(h.Space, h.Layout.Colours)
	s.animate(h.Delays, h.Plays)
	// libjxl decodes a lossy file a few rows at a time. A lossless one may be progressive, which
	// needs whole planes of 32 bits, and the header does not say. An animation keeps earlier frames.
	working := 6
	if s.Animated() {
		working = 96
	} else if h.Lossless {
		working = 11 * h.Layout.PixelBytes()
	}
	s.setDecoderPixelBytes(working + h.Layout.PixelBytes())
	s.Open = func(Request) (Decoder, error) { return libjxl.Open(s.File) }
	return nil
}
