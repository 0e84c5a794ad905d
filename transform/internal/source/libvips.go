package source

import (
	"fmt"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var errNoLoader = container.Unsupported("a format that its libvips was built without")

// streamedRows is about how many rows libvips keeps of a file that it reads from top to bottom.
const streamedRows = 800

// loaded is what libvips says of a file, beyond the header.
type loaded struct {
	layout     colour.Layout
	pixelBytes int
	interlaced bool
	delays     []int32
	plays      int
}

// readWithLibvips reads a header, and has the same loader decode the file.
func (s *Source) readWithLibvips(loader string, options ...string) (loaded, error) {
	if !vips.Has(loader) {
		return loaded{}, errNoLoader
	}
	image, err := vips.Open(loader, s.File, options...)
	if err != nil {
		return loaded{}, err
	}
	defer image.Close()
	s.setSize(image.Size())
	s.Orientation = raster.FromEXIF(image.Int("orientation", 1))
	s.Frames = max(1, image.Int("n-pages", 1))
	s.Alpha = image.Layout().Alpha
	s.setSpace(colour.Space{Profile: image.Profile()}, image.Layout().Colours)
	s.setDecoderBytes(float64(s.Stored.W * min(s.Stored.H, streamedRows) * image.PixelBytes()))
	s.Open = func(Request) (Decoder, error) { return s.openWithLibvips(loader, options...) }
	return loaded{
		layout:     image.Layout(),
		pixelBytes: image.PixelBytes(),
		interlaced: image.Int("interlaced", 0) != 0,
		delays:     image.Delays(),
		plays:      image.Int("loop", 0),
	}, nil
}

// readPageWithLibvips is for files whose pages each have a header of their own.
func (s *Source) readPageWithLibvips(loader string) (loaded, error) {
	first, err := s.readWithLibvips(loader)
	if err != nil || s.page == 0 || s.page >= s.Frames {
		return first, err
	}
	return s.readWithLibvips(loader, fmt.Sprint("page=", s.page))
}

// fromPage is a libvips image that was loaded from some page on.
type fromPage struct {
	*vips.Source
	first int
}

func (f fromPage) Frame(index int) (colour.Rows, error) { return f.Source.Frame(index - f.first) }

func (s *Source) openWithLibvips(loader string, options ...string) (Decoder, error) {
	image, err := vips.Open(loader, s.File, options...)
	if err != nil {
		return nil, err
	}
	return fromPage{image, s.page}, nil
}

// creditByLibvips returns a [Format]'s credit function.
func creditByLibvips(loader string) func([]byte) container.Credit {
	return func(file []byte) container.Credit {
		header, err := vips.Open(loader, file)
		if err != nil {
			return container.Credit{}
		}
		defer header.Close()
		exif := header.Metadata("exif-data")
		// EXIF has the structure of a TIFF, so a TIFF keeps those tags as its own.
		if loader == tiffLoader {
			exif = file
		}
		return container.ReadCredit(exif, header.Metadata("xmp-data"), header.Metadata("iptc-data"))
	}
}
