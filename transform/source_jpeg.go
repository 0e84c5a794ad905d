package transform

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/workcopy"
)

const jpegLoader = "jpegload_buffer"

var jpegEnd = []byte{0xff, 0xd9}

func isJPEG(head []byte) bool { return has(head, 0, "\xff\xd8\xff") }

// readJPEG takes a gain-map photo's first image, which is its SDR picture.
func readJPEG(s *source) error {
	s.explain = func() error { return container.CheckJPEG(s.file) }
	found, err := s.readWithLibvips(jpegLoader)
	if err != nil {
		return err
	}
	if s.progressive = found.interlaced; s.progressive {
		s.holds(2 * found.pixelBytes)
	}
	s.shrinks = shrinksByHalves
	s.open = func(p *plan) (decoder, error) {
		return s.openWithLibvips(jpegLoader, fmt.Sprint("shrink=", p.shrink()))
	}
	s.bare = func() []byte { return container.BareJPEG(s.file) }

	planes, err := photo.Open(s.file)
	if err != nil {
		return err
	}
	defer planes.Close()
	s.ycbcr, s.planes = planes.IsYCbCr(), s.jpegPlanes
	// A thumbnail in the header has an end marker too, and a video may trail the real one.
	scans := s.file[len(s.file)-planes.Unread():]
	if !bytes.HasSuffix(scans, jpegEnd) && !bytes.Contains(scans, jpegEnd) {
		s.mend = s.finishJPEG
	}
	return nil
}

func (s *source) jpegPlanes(p *plan, targets [3]raster.Target) ([]*raster.Image, raster.Matrix, error) {
	if s.copies.spares(p) {
		return takePlanes(s.copies.held.Planes, targets), raster.JFIF, nil
	}
	decoder, err := photo.Open(s.file)
	if err != nil {
		return nil, raster.JFIF, err
	}
	defer decoder.Close()
	order := photo.Order{Reduction: p.reduction(), Targets: targets}
	if s.copies.wanted == jpegCopyName(order.Reduction) {
		order.Keep = func(r photo.Reduction, planes []raster.Plane) {
			c := namedCopy{jpegCopyName(r), &workcopy.Copy{Planes: planes}}
			s.copies.keep(c.name, c.Parts())
			if r == order.Reduction {
				s.copies.held = c
			}
		}
	}
	planes, err := decoder.Planes(order)
	return planes, raster.JFIF, err
}

// finishJPEG accepts a file that lacks only its end marker, and refuses one that lacks pixels.
func (s *source) finishJPEG() error {
	if !photo.IsWhole(s.file) {
		return container.ErrCutShort
	}
	s.file = slices.Concat(bytes.TrimSuffix(s.file, jpegEnd[:1]), jpegEnd)
	return nil
}
