package source

import (
	"fmt"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var webpLoader = vips.Allow("webpload_buffer")

var webpFormat = Format{
	Name:        format.WebP,
	title:       "WebP",
	sniff:       func(head []byte) bool { return has(head, 0, "RIFF") && has(head, 8, "WEBP") },
	read:        readWebP,
	credit:      creditByLibvips(webpLoader),
	Cost:        Cost{Megapixel: 4, Megabyte: 40},
	WorkingCopy: ReducedCopy,
}

func readWebP(s *Source) error {
	found, err := s.readWithLibvips(webpLoader)
	if err != nil {
		return err
	}
	if s.Orientation != (raster.Orientation{}) {
		s.Warn("WebP EXIF orientation is applied, though Chromium ignores it")
	}
	s.Lossless = !container.IsLossyWebP(s.File)
	s.bare = func() []byte { return container.BareWebP(s.File) }
	s.animate(found.delays, found.plays)
	if !s.Animated() {
		s.Shrinks = ShrinksRoughly
	}
	s.DecoderBytes = func(r Request) float64 {
		// libvips draws each frame on a canvas, and keeps all that it is asked for.
		frames := 2 * r.Scale * r.Scale
		if r.AllFrames {
			frames += float64(s.Frames)
		} else if s.Lossless || s.Alpha {
			// libwebp decodes these at full size.
			frames = max(frames, 1+frames/2)
		}
		return frames * s.pixels() * raster.RGBA
	}
	s.Open = func(r Request) (Decoder, error) {
		if r.AllFrames {
			return s.openWithLibvips(webpLoader, "n=-1")
		}
		return s.openWithLibvips(webpLoader, fmt.Sprint("page=", s.page), fmt.Sprintf("scale=%.12f", r.Scale))
	}
	return nil
}
