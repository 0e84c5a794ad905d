package source

import (
	"errors"
	"image"
	"math"
	"slices"

	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/codec/fastpng"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

var pngLoader = vips.Allow("pngload_buffer")

var pngFormat = Format{
	Name:        format.PNG,
	sniff:       isPNG,
	read:        readPNG,
	credit:      creditByLibvips(pngLoader),
	Cost:        Cost{Megapixel: 2, Megabyte: 4},
	WorkingCopy: ReducedCopy,
}

func isPNG(head []byte) bool { return has(head, 0, container.PNGSignature) }

func readPNG(s *Source) error {
	png, err := container.ReadPNG(s.File)
	if err != nil {
		return err
	}
	found, err := s.readWithLibvips(pngLoader)
	if err != nil {
		// libpng is stricter than browsers about the chunks around the pixels.
		s.File = png.Bare(false)
		found, err = s.readWithLibvips(pngLoader)
	}
	if err != nil {
		return err
	}
	if found.interlaced {
		s.setDecoderPixelBytes(found.pixelBytes + 1)
	}
	s.Lossless = true
	s.setSpace(pngSpace(png, s.Space.Profile), found.layout.Colours)
	s.bare = func() []byte { return png.Bare(s.Animated()) }
	if png.Has("acTL") {
		return readAPNG(s, png)
	}
	if png.IsPlain() && s.pixels()*float64(found.pixelBytes) <= mostUnpackedAtOnce {
		// The chunks are joined, and then unpacked at once.
		s.setDecoderBytes(float64(len(s.File)) + s.pixels()*float64(found.pixelBytes))
		s.Open = s.withFastPNG(png, s.Open)
	}
	return nil
}

// mostUnpackedAtOnce leaves larger images to libvips, which holds only a few of their rows.
const mostUnpackedAtOnce = 64 << 20

// withFastPNG tries the quick decoder first. libpng is more forgiving of a faulty stream.
func (s *Source) withFastPNG(png *container.PNG, otherwise opener) opener {
	return func(r Request) (Decoder, error) {
		if !r.LibvipsOnly {
			if rows, err := fastpng.Open(png.Data(), s.Stored, s.Alpha); err == nil {
				return rows, nil
			}
		}
		return otherwise(r)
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

func readAPNG(s *Source, png *container.PNG) error {
	animation, err := png.Animation()
	if errors.Is(err, container.ErrBrokenAnimation) {
		s.Warn("APNG frames are faulty, so the default image is used")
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
	s.decodeInPatches(patches, animation.Plays, 2*raster.RGBA, func(index int, canvas *image.NRGBA) error {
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
