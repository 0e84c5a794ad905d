package transform

import (
	"fmt"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

const webpLoader = "webpload_buffer"

func isWebP(head []byte) bool { return has(head, 0, "RIFF") && has(head, 8, "WEBP") }

func readWebP(s *source) error {
	found, err := s.readWithLibvips(webpLoader)
	if err != nil {
		return err
	}
	if s.orientation != (raster.Orientation{}) {
		s.warn("WebP EXIF orientation is applied, though Chromium ignores it")
	}
	s.holds(3 * found.pixelBytes)
	s.lossless = !container.IsLossyWebP(s.file)
	s.bare = func() []byte { return container.BareWebP(s.file) }
	s.animate(found.delays, found.plays)
	if !s.animated() {
		s.shrinks = shrinksRoughly
	}
	s.open = func(p *plan) (decoder, error) {
		if p.frames() > 1 {
			return s.openWithLibvips(webpLoader, "n=-1")
		}
		return s.openWithLibvips(webpLoader, fmt.Sprint("page=", s.page), fmt.Sprintf("scale=%.12f", p.loadScale))
	}
	return nil
}
