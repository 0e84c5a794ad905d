package transform

import (
	"errors"

	"github.com/refract/refract/transform/internal/codec/container"
)

const tiffLoader = "tiffload_buffer"

func isTIFF(head []byte) bool { return has(head, 0, "II*\x00", "MM\x00*", "II+\x00", "MM\x00+") }

func readTIFF(s *source) error {
	s.explain = func() error { return container.CheckTIFF(s.file) }
	found, err := s.readPageWithLibvips(tiffLoader)
	if err == nil {
		err = container.CheckTIFFDepth(s.file)
	}
	if err == nil && s.page >= s.frames && errors.Is(s.explain(), container.ErrCutShort) {
		err = container.ErrCutShort
	}
	s.holds(3 * found.pixelBytes)
	s.lossless = true
	return err
}
