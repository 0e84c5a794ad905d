package transform

import (
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libjxl"
)

func isJXL(head []byte) bool { return has(head, 0, "\xff\x0a", "\x00\x00\x00\x0cJXL \r\n\x87\n") }

func readJXL(s *source) error {
	s.file = container.JXLCodestream(s.file)
	h, err := libjxl.Inspect(s.file)
	if err != nil {
		return err
	}
	s.setSize(h.Size)
	s.orientation = h.Orientation
	s.alpha = h.Layout.Alpha
	s.lossless = h.Lossless
	s.setSpace(h.Space, h.Layout.Colours)
	s.animate(h.Delays, h.Plays)
	// libjxl works in planes of floats, and for an animation keeps earlier frames.
	floats := 9
	if s.animated() {
		floats = 24
	}
	s.holds(4*floats + h.Layout.PixelBytes())
	s.open = func(*plan) (decoder, error) { return libjxl.Open(s.file) }
	return nil
}
