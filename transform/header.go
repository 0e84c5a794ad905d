package transform

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/bitmap"
	"github.com/refract/refract/transform/internal/icc"
	"github.com/refract/refract/transform/internal/photo"
	"github.com/refract/refract/transform/internal/raster"
	"github.com/refract/refract/transform/internal/vips"
)

// header is all that a plan may know of a source.
type header struct {
	format Format
	stored geometry.Dimensions
	// exact is stored without rounding; an SVG's size need not be whole.
	exact       geometry.Size
	orientation raster.Orientation
	// frames counts frames or pages.
	frames     int
	alpha      bool
	pixelBytes int
	interlaced bool
	// ycbcr marks a JPEG with the planes of an ordinary photo.
	ycbcr bool
	// converts marks an embedded profile that is not sRGB.
	converts bool
}

func (h *header) animated() bool { return h.frames > 1 && (h.format == GIF || h.format == WebP) }

// source is a file and what is known of it without decoding pixels.
type source struct {
	header
	file []byte
	// storedBytes is the length of the file as it was given.
	storedBytes int
	// Either libvips's loader or decode reads the file.
	loader string
	decode func([]byte) (*raster.Image, error)

	profile []byte
	delays  []int32
	loop    int
	// unfinished marks a JPEG without its end marker.
	unfinished bool
}

var loaders = map[Format]string{
	JPEG: "jpegload_buffer", PNG: "pngload_buffer", WebP: "webpload_buffer", GIF: "gifload_buffer",
	AVIF: "heifload_buffer", heic: "heifload_buffer", jxl: "jxlload_buffer", tiff: "tiffload_buffer", svg: "svgload_buffer",
}

func inspect(file []byte, frame optional[int]) (*source, error) {
	s := &source{header: header{format: Sniff(file), frames: 1, pixelBytes: raster.RGBA}, file: file}
	s.loader = loaders[s.format]
	var err error
	switch {
	case s.format == "":
		return nil, refuse(NotAnImage, "the source is not a JPEG, PNG, WebP, GIF, AVIF, HEIC, JPEG XL, TIFF, BMP, ICO or SVG image")
	case s.format == bmp:
		err = s.readBitmap(bitmap.DecodeBMP)
	case s.format == ico:
		err = s.readIcon()
	case !vips.Has(s.loader):
		return nil, refuse(NotAnImage, "this server's libvips was built without a %s decoder", s.format)
	case s.format == svg:
		err = s.readSVG()
	case s.format == GIF && gifIsCutShort(file):
		return nil, refuse(Damaged, "the gif file is cut short")
	default:
		err = s.readWithLibvips()
	}
	if err == nil && frame.value >= s.frames {
		return nil, refuse(BadParameter, "frame must be from 0 to %d for this source", s.frames-1)
	}
	switch {
	case err != nil:
	case frame.set && s.frames > 1 && !s.animated():
		// Pages can differ in size.
		err = s.readWithLibvips(fmt.Sprint("page=", frame.value))
	case s.format == JPEG:
		err = s.readJPEG()
	}
	switch {
	case errors.Is(err, bitmap.ErrUnsupported):
		return nil, refuse(NotAnImage, "this kind of %s cannot be read: only uncompressed ones of 1, 2, 4, 8, 24 or 32 bits can", s.format)
	case err != nil:
		return nil, damaged(s.format, err)
	case s.stored.W < 1 || s.stored.H < 1:
		return nil, damaged(s.format, errors.New("no pixels"))
	}
	return s, nil
}

func (s *source) setSize(size geometry.Dimensions) { s.stored, s.exact = size, sizeOf(size) }

func (s *source) readWithLibvips(options ...string) error {
	image, err := vips.Open(s.loader, s.file, options...)
	if err != nil {
		return err
	}
	defer image.Close()
	s.setSize(image.Size())
	s.orientation = raster.FromEXIF(image.Int("orientation", 1))
	s.frames = max(1, image.Int("n-pages", 1))
	s.alpha, s.pixelBytes = image.HasAlpha(), image.PixelBytes()
	s.interlaced = image.Int("interlaced", 0) != 0
	s.profile, s.delays, s.loop = image.Profile(), image.Delays(), image.Int("loop", 0)
	s.converts = s.profile != nil && (image.Channels() < raster.RGB || icc.ToSRGB(s.profile) != nil)
	return nil
}

func (s *source) readBitmap(decode func([]byte) (*raster.Image, error)) error {
	h, err := bitmap.InspectBMP(s.file)
	s.setSize(geometry.Dimensions{W: h.W, H: h.H})
	s.alpha, s.decode = h.Alpha || s.format == ico, decode
	return err
}

func (s *source) readIcon() error {
	icon, err := bitmap.LargestIcon(s.file)
	if err != nil {
		return err
	}
	if Sniff(icon) == PNG {
		s.file, s.loader = icon, loaders[PNG]
		return s.readWithLibvips()
	}
	s.file = bitmap.IconAsBMP(icon)
	return s.readBitmap(bitmap.DecodeIcon)
}

var jpegEnd = []byte{0xff, 0xd9}

func (s *source) readJPEG() error {
	decoder, err := photo.Open(s.file)
	if err != nil {
		return err
	}
	defer decoder.Close()
	s.ycbcr = decoder.IsYCbCr()
	// A thumbnail in the header has an end marker too, and a video may trail the real one.
	scans := s.file[len(s.file)-decoder.Unread():]
	s.unfinished = !bytes.HasSuffix(scans, jpegEnd) && !bytes.Contains(scans, jpegEnd)
	return nil
}

// mend accepts a JPEG that lacks only its end marker, and refuses one that lacks pixels.
func (s *source) mend() error {
	if !s.unfinished {
		return nil
	}
	if !photo.IsWhole(s.file) {
		return refuse(Damaged, "the jpeg file is cut short")
	}
	s.file, s.unfinished = bytes.Join([][]byte{s.file, jpegEnd}, nil), false
	return nil
}

// readSVG measures the drawing enlarged, as libvips rounds its size, which would
// change the shape of a small one.
func (s *source) readSVG() error {
	const zoom, largestCoordinate = 1024, 8_000_000
	// Templates leave blank lines before the XML declaration, where none may be.
	s.file = withPixelUnits(bytes.TrimLeft(s.file, " \t\r\n"))
	if s.readWithLibvips(fmt.Sprint("scale=", zoom)) != nil || max(s.stored.W, s.stored.H) > largestCoordinate {
		return s.readWithLibvips()
	}
	s.exact = geometry.Size{W: s.exact.W / zoom, H: s.exact.H / zoom}
	s.stored = geometry.Resize(s.exact, geometry.Dimensions{}, geometry.Contain, false).Picture
	return nil
}

func sizeOf(d geometry.Dimensions) geometry.Size {
	return geometry.Size{W: float64(d.W), H: float64(d.H)}
}
