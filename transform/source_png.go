package transform

import (
	"errors"
	"image"
	"math"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/fastpng"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

const pngLoader = "pngload_buffer"

func isPNG(head []byte) bool { return has(head, 0, container.PNGSignature) }

func readPNG(s *source) error {
	png, err := container.ReadPNG(s.file)
	if err != nil {
		return err
	}
	found, err := s.readWithLibvips(pngLoader)
	if err != nil {
		// libpng is stricter than browsers about the chunks around the pixels.
		s.file = png.Bare(false)
		found, err = s.readWithLibvips(pngLoader)
	}
	if err != nil {
		return err
	}
	if found.interlaced {
		s.holds(2 * found.pixelBytes)
	}
	s.lossless = true
	s.setSpace(pngSpace(png, s.space.Profile), found.layout.Colours)
	s.bare = func() []byte { return png.Bare(s.animated()) }
	if png.Has("acTL") {
		return readAPNG(s, png)
	}
	if png.IsPlain() && 1e6*megapixels(s.stored)*float64(found.pixelBytes) <= mostUnpackedAtOnce {
		s.holds(found.pixelBytes)
		s.open = withScanlines(s, png, s.open)
	}
	return nil
}

// mostUnpackedAtOnce leaves larger pictures to libvips, which holds only a few of their rows.
const mostUnpackedAtOnce = 64 << 20

// withScanlines tries the quick decoder first. libpng is more forgiving of a faulty stream.
func withScanlines(s *source, png *container.PNG, otherwise func(*plan) (decoder, error)) func(*plan) (decoder, error) {
	return func(p *plan) (decoder, error) {
		if !p.libvipsOnly {
			if rows, err := fastpng.Open(png.Data(), s.stored, s.alpha); err == nil {
				return rows, nil
			}
		}
		return otherwise(p)
	}
}

// pngSpace takes the chunks in the specification's order: cICP, iCCP, sRGB, and then gAMA with cHRM.
func pngSpace(png *container.PNG, profile []byte) colour.Space {
	// Only full-range RGB may be named, and browsers ignore anything else.
	if coded := png.Numbers("cICP", 1); coded != nil && coded[2] == 0 && coded[3] == 1 {
		space := colour.FromCodePoints(coded[0], coded[1])
		// In a PNG, unlike in an AVIF, Chromium shows the curves of video cameras as a studio screen does.
		if slices.Contains([]int{1, 6, 14, 15}, coded[1]) {
			space.Curve, space.Gamma = colour.Power, 2.4
		}
		space.Peak = pngPeak(png)
		return space
	}
	stated := png.Numbers("gAMA", 4)
	if profile != nil || png.Has("sRGB") || stated == nil || stated[0] == 0 {
		return colour.Space{Profile: profile, Peak: pngPeak(png)}
	}
	const unit = 100_000
	space := colour.Space{Curve: colour.Power, Gamma: unit / float64(stated[0])}
	if xy := png.Numbers("cHRM", 4); xy != nil {
		at := func(i int) colour.Chromaticity {
			return colour.Chromaticity{X: float64(xy[i]) / unit, Y: float64(xy[i+1]) / unit}
		}
		space.Primaries = colour.Primaries{White: at(0), Red: at(2), Green: at(4), Blue: at(6)}
	} else if math.Abs(2.2/space.Gamma-1) < 0.05 {
		// Programs write this gamma and mean sRGB, and browsers take them so.
		return colour.Space{}
	}
	return space
}

// pngPeak prefers the content's own brightest light to that of the screen it was made on.
func pngPeak(png *container.PNG) float64 {
	const unitsToANit = 10_000
	if content := png.Numbers("cLLI", 4); content != nil && content[0] > 0 {
		return float64(content[0]) / unitsToANit
	}
	if screen := png.Numbers("mDCV", 4); screen != nil {
		return float64(screen[4]) / unitsToANit
	}
	return 0
}

func readAPNG(s *source, png *container.PNG) error {
	animation, err := png.Animation()
	if errors.Is(err, container.ErrBrokenAnimation) {
		s.warn("APNG frames are faulty, so the default image stands in")
		return nil
	} else if err != nil {
		return err
	}
	if animation.HidesDefault {
		s.bare = nil
	} else if len(animation.Frames) == 1 {
		return nil
	}
	patches := make([]container.Patch, len(animation.Frames))
	for i, frame := range animation.Frames {
		patches[i] = frame.Patch
	}
	s.paintInLayers(patches, animation.Plays, func(index int, canvas *image.NRGBA) error {
		return paintAPNGFrame(png, animation.Frames[index], canvas)
	})
	return nil
}

func paintAPNGFrame(png *container.PNG, frame container.APNGFrame, canvas *image.NRGBA) error {
	decoded, err := vips.Decode(pngLoader, png.Still(frame))
	if err != nil {
		return err
	}
	patch := decoded.Convert(raster.RGBA)
	for y := range patch.H {
		to := canvas.Pix[canvas.PixOffset(frame.Bounds.Min.X, frame.Bounds.Min.Y+y):]
		from := patch.Pix[y*patch.Stride():][:patch.Stride()]
		if frame.Blends {
			raster.Blend(to, from)
		} else {
			copy(to, from)
		}
	}
	return nil
}
