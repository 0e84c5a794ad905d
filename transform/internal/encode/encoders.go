package encode

import (
	"fmt"

	"github.com/h2non/bimg"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/libjxl"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Encoder is all that is particular to an output format. A format that cannot be written has the zero value.
type Encoder struct {
	// Animated says that any animation stays one. format=png is the way to ask for a still, so PNG does not say so.
	Animated, Alpha, Lossy, Lossless bool
	MaxSide                          int

	still, animation func(e encoding, quality int) ([]byte, error)
	cost             func(Settings, Content) Cost
	// The rest are optional. loader is the libvips loader by which quality=auto reads a trial back.
	loader       string
	planes       func([]*raster.Image, Settings) ([]byte, error)
	halvesChroma func(quality int) bool
	addCredit    func(container.Credit, []byte, geometry.Dimensions) []byte
}

// For returns a format's encoder.
func For(name format.Name) Encoder { return encoders[name] }

// Exists reports whether the format can be written.
func (e Encoder) Exists() bool { return e.MaxSide > 0 }

// AppendsCredit reports whether a credit is added to the finished file, rather than written with the pixels.
func (e Encoder) AppendsCredit() bool { return e.addCredit != nil }

// fullChromaQuality is where libvips, and so the general path, stops halving
// the resolution of a JPEG's or an AVIF's colour.
const fullChromaQuality = 90

// Stills are left to bimg, but for WebP and the usual JPEG: see BenchmarkEncoders.
var encoders = map[format.Name]Encoder{
	format.JPEG: {
		Lossy: true, MaxSide: 65500, cost: jpegCost,
		still: encoding.jpeg, loader: vips.Allow("jpegload_buffer"), addCredit: anySize(container.Credit.InJPEG),
		halvesChroma: func(quality int) bool { return quality < fullChromaQuality },
		planes: func(planes []*raster.Image, s Settings) ([]byte, error) {
			return photo.EncodeJPEG(planes, s.Quality < fullChromaQuality, s.Quality)
		},
	},
	format.PNG: {
		Alpha: true, Lossless: true, MaxSide: 1_000_000, cost: pngCost,
		still: byBimg(bimg.PNG), animation: encoding.animatedPNG, addCredit: anySize(container.Credit.InPNG),
	},
	format.WebP: {
		Animated: true, Alpha: true, Lossy: true, Lossless: true, MaxSide: 16383, cost: webpCost,
		still: encoding.webp, loader: vips.Allow("webpload_buffer"),
		animation:    func(e encoding, quality int) ([]byte, error) { return e.animatedWebP(quality, e.Lossless) },
		halvesChroma: func(int) bool { return true },
		planes: func(planes []*raster.Image, s Settings) ([]byte, error) {
			return photo.EncodeWebP(planes, s.Quality, s.WebPEffort)
		},
		addCredit: func(c container.Credit, file []byte, size geometry.Dimensions) []byte {
			return c.InWebP(file, size.W, size.H)
		},
	},
	format.AVIF: {
		Alpha: true, Lossy: true, MaxSide: 16384, cost: avifCost,
		still: encoding.avif, loader: vips.Allow("heifload_buffer"),
		halvesChroma: func(quality int) bool { return interpolate(avifQualities, quality) < fullChromaQuality },
	},
	format.GIF: {
		Animated: true, Alpha: true, Lossless: true, MaxSide: 65535, cost: gifCost,
		still: byBimg(bimg.GIF), addCredit: anySize(container.Credit.InGIF),
		animation: func(e encoding, _ int) ([]byte, error) { return e.animatedByLibvips("gifsave_buffer") },
	},
	format.JXL: {
		Alpha: true, Lossy: true, Lossless: true, MaxSide: 1_000_000, cost: jxlCost,
		still: func(e encoding, quality int) ([]byte, error) {
			return libjxl.Encode(e.pixels, quality, e.Lossless)
		},
		addCredit: anySize(container.Credit.InJXL),
	},
}

func anySize(add func(container.Credit, []byte) []byte) func(container.Credit, []byte, geometry.Dimensions) []byte {
	return func(c container.Credit, file []byte, _ geometry.Dimensions) []byte { return add(c, file) }
}

func byBimg(kind bimg.ImageType) func(encoding, int) ([]byte, error) {
	return func(e encoding, quality int) ([]byte, error) {
		still := vips.Still{Quality: quality, Palette: e.Palette, Progressive: e.Progressive}
		return vips.EncodeStill(e.pixels, kind, still)
	}
}

func (e encoding) jpeg(quality int) ([]byte, error) {
	if e.pixels.Channels != raster.RGB || e.Progressive {
		return byBimg(bimg.JPEG)(e, quality)
	}
	return photo.EncodeJPEG([]*raster.Image{e.pixels}, quality < fullChromaQuality, quality)
}

// losslessLevel is libwebp's default. Lower ones save little time on a graphic, and cost a third more bytes.
const losslessLevel = 6

func (e encoding) webp(quality int) ([]byte, error) {
	if e.Lossless {
		return photo.EncodeLosslessWebP(inColour(e.pixels), losslessLevel)
	}
	return photo.EncodeWebP([]*raster.Image{inColour(e.pixels)}, quality, e.WebPEffort)
}

func (e encoding) animatedWebP(quality int, lossless bool) ([]byte, error) {
	file, err := e.animatedByLibvips("webpsave_buffer",
		fmt.Sprint("Q=", quality), fmt.Sprint("lossless=", lossless), fmt.Sprint("effort=", e.WebPEffort))
	if err != nil {
		return nil, err
	}
	// libvips 8.14 adds an EXIF chunk even when told to strip metadata.
	return container.BareWebP(file), nil
}

func (e encoding) animatedByLibvips(saver string, options ...string) ([]byte, error) {
	return vips.EncodeAnimation(vips.Animation{Frames: e.pixels, Delays: e.Delays, Loop: e.Plays}, saver, options...)
}
