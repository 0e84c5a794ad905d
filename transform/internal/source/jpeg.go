package source

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var jpegLoader = vips.Allow("jpegload_buffer")

var jpegEnd = []byte{0xff, 0xd9}

var jpegFormat = Format{
	Name:        format.JPEG,
	sniff:       isJPEG,
	read:        readJPEG,
	credit:      creditByLibvips(jpegLoader),
	Still:       true,
	Cost:        Cost{Megapixel: 0.5},
	WorkingCopy: PlanesCopy,
}

func isJPEG(head []byte) bool { return has(head, 0, "\xff\xd8\xff") }

// readJPEG takes a gain-map photo's first image, which is its SDR image.
func readJPEG(s *Source) error {
	s.explain = func() error { return container.CheckJPEG(s.File) }
	found, err := s.readWithLibvips(jpegLoader)
	if err != nil {
		return err
	}
	s.Progressive = found.interlaced
	s.DecoderBytes = func(r Request) float64 { return s.jpegBytes(r, found.pixelBytes) }
	s.Shrinks = ShrinksByHalves
	s.Open = func(r Request) (Decoder, error) {
		return s.openWithLibvips(jpegLoader, fmt.Sprint("shrink=", r.Reduction().Shrink))
	}
	s.bare = func() []byte { return container.BareJPEG(s.File) }

	planes, err := photo.Open(s.File)
	if err != nil {
		return err
	}
	defer planes.Close()
	s.YCbCr, s.Planes = planes.IsYCbCr(), s.jpegPlanes
	// A thumbnail in the header has an end marker too, and a video may trail the real one.
	scans := s.File[len(s.File)-planes.Unread():]
	if !bytes.HasSuffix(scans, jpegEnd) && !bytes.Contains(scans, jpegEnd) {
		s.rewrite = s.finishJPEG
		// That has libjpeg read through the file, whichever decoder draws it.
		s.DecoderBytes = func(r Request) float64 {
			r.Planes = r.Planes && !s.Progressive
			return s.jpegBytes(r, found.pixelBytes)
		}
	}
	return nil
}

func (s *Source) jpegBytes(r Request, pixelBytes int) float64 {
	const fourLaneScanner = 3 << 20
	rows := float64(s.Stored.W) * r.Scale * float64(pixelBytes*min(s.Stored.H, streamedRows))
	if !s.Progressive {
		if r.Planes {
			return fourLaneScanner
		}
		return rows
	}
	decoder, err := photo.Open(s.File)
	if err != nil {
		return 0
	}
	defer decoder.Close()
	if r.Planes {
		return decoder.CoefficientBytes(r.Reduction())
	}
	return rows + decoder.CoefficientBytes(photo.Reduction{Shrink: 1})
}

func (s *Source) jpegPlanes(r Request, targets [3]raster.Target) ([]*raster.Image, raster.Matrix, error) {
	decoder, err := photo.Open(s.File)
	if err != nil {
		return nil, raster.JFIF, err
	}
	defer decoder.Close()
	planes, err := decoder.Planes(photo.Request{
		Reduction: r.Reduction(), Targets: targets, Keep: r.Keep, BeforeLibjpeg: r.BeforeFallback,
	})
	return planes, raster.JFIF, err
}

// finishJPEG accepts a file that lacks only its end marker, and refuses one that lacks pixels.
func (s *Source) finishJPEG(ToPNG) error {
	if !photo.IsWhole(s.File) {
		return container.ErrCutShort
	}
	s.File = slices.Concat(bytes.TrimSuffix(s.File, jpegEnd[:1]), jpegEnd)
	return nil
}
