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
	rows, packed := s.Stored.H, len(s.File)
	if s.page == 0 {
		rows, packed = container.TIFFReadAtOnce(s.File)
	}
	rows = min(s.Stored.H, max(rows, streamedRows/2))
	s.holdsBytes(float64(min(packed, len(s.File))) + 2*float64(rows)*float64(s.Stored.W*found.pixelBytes))
	s.Lossless = true
	return err
}
