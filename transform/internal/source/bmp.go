package source

import (
	"errors"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/bitmap"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

var bmpFormat = Format{
	Name: "bmp",
	// A text may begin with "BM", so the high bytes of the header's size count too.
	sniff: func(head []byte) bool { return has(head, 0, "BM") && has(head, 15, "\x00\x00\x00") },
	read:  readBMP,
	Cost:  Cost{Megapixel: 2},
}

func readBMP(s *Source) error {
	b, err := bitmap.ReadBMP(s.File)
	if err != nil {
		return err
	}
	return s.readBitmap(b)
}

func (s *Source) readBitmap(b *bitmap.Bitmap) error {
	if b.Embedded != nil {
		return s.readEmbedded(b.Embedded)
	}
	s.setSize(geometry.Dimensions{W: b.W, H: b.H})
	s.Alpha = b.HasAlpha()
	s.Lossless = true
	s.setSpace(colour.Space{Profile: b.Profile}, colour.RGB)
	s.YieldsRGBA = true
	s.setDecoderPixelBytes(raster.RGBA)
	s.Open = func(Request) (Decoder, error) { return decodeAtOnce(b.Decode), nil }
	return nil
}

// readEmbedded reads the PNG or JPEG that a bitmap has in place of its pixels.
func (s *Source) readEmbedded(file []byte) error {
	s.File = file
	switch {
	case isPNG(file):
		return readPNG(s)
	case isJPEG(file):
		return readJPEG(s)
	}
	return errors.New("the embedded file is neither PNG nor JPEG")
}
