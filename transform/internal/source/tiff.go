package source

import (
	"errors"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var tiffLoader = vips.Allow("tiffload_buffer")

var tiffFormat = Format{
	Name:        "tiff",
	sniff:       func(head []byte) bool { return has(head, 0, "II*\x00", "MM\x00*", "II+\x00", "MM\x00+") },
	read:        readTIFF,
	credit:      creditByLibvips(tiffLoader),
	Paged:       true,
	Cost:        Cost{Megapixel: 1, Megabyte: 2},
	WorkingCopy: ReducedCopy,
}

func readTIFF(s *Source) error {
	s.explain = func() error { return container.CheckTIFF(s.File) }
	found, err := s.readPageWithLibvips(tiffLoader)
	if err == nil {
		err = container.CheckTIFFDepth(s.File)
	}
	if err == nil && s.page >= s.Frames && errors.Is(s.explain(), container.ErrCutShort) {
		err = container.ErrCutShort
	}
	// libvips holds the rows that it has unpacked twice. Only the first page's layout is known.
	rows, tile, packed := s.Stored.H, 0.0, len(s.File)
	if s.page == 0 {
		rows, tile, packed = container.TIFFReadAtOnce(s.File)
	}
	pixels := tile + 2*float64(s.Stored.W)*float64(min(s.Stored.H, max(rows, streamedRows/2)))
	s.setDecoderBytes(float64(min(packed, len(s.File))) + pixels*float64(found.pixelBytes))
	s.Lossless = true
	return err
}
