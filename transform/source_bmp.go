package transform

import (
	"errors"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/bitmap"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// isBMP also wants the high bytes of the header's size, as a text may begin with "BM".
func isBMP(head []byte) bool { return has(head, 0, "BM") && has(head, 15, "\x00\x00\x00") }

func readBMP(s *source) error {
	b, err := bitmap.ReadBMP(s.file)
	if err != nil {
		return err
	}
	return s.readBitmap(b)
}

func (s *source) readBitmap(b *bitmap.Bitmap) error {
	if b.Embedded != nil {
		return s.readEmbedded(b.Embedded)
	}
	s.setSize(geometry.Dimensions{W: b.W, H: b.H})
	s.alpha = b.HasAlpha()
	s.lossless = true
	s.setSpace(colour.Space{Profile: b.Profile}, colour.RGB)
	s.holds(raster.RGBA)
	s.open = func(*plan) (decoder, error) { return bitmapDecoder{b}, nil }
	return nil
}

// readEmbedded reads the PNG or JPEG that stands in for a bitmap's pixels.
func (s *source) readEmbedded(file []byte) error {
	s.file = file
	switch {
	case isPNG(file):
		return readPNG(s)
	case isJPEG(file):
		return readJPEG(s)
	}
	return errors.New("the embedded file is neither PNG nor JPEG")
}

type bitmapDecoder struct{ *bitmap.Bitmap }

func (b bitmapDecoder) Frame(int) (colour.Rows, error) {
	m, err := b.Decode()
	return colour.FrameOf(m), err
}

func (bitmapDecoder) Close() {}
