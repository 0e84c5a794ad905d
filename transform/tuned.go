package transform

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// fullChromaQuality is where libvips, and so the general path, stops halving
// the resolution of a JPEG's or an AVIF's colour.
const fullChromaQuality = 90

// renderPlanar keeps a photo in YCbCr planes from decoder to encoder.
func renderPlanar(s *source, p *plan, webpEffort int) ([]byte, error) {
	planes, _, err := s.planes(p, planeTargets(p))
	if err != nil {
		return nil, s.refusal(err)
	}
	for i, plane := range planes {
		planes[i] = plane.Orient(p.orientation)
	}
	if p.format == WebP {
		return photo.EncodeWebP(planes, p.quality, webpEffort)
	}
	return photo.EncodeJPEG(planes, p.halvesChroma(), p.quality)
}

func (p *plan) halvesChroma() bool {
	if p.format == JPEG || p.format == AVIF {
		return p.format.encoderQuality(p.quality) < fullChromaQuality
	}
	return p.format == WebP
}

func (p *plan) reduction() photo.Reduction {
	return photo.Reduction{Shrink: p.shrink(), HalfChroma: p.halvesChroma()}
}

func (p *plan) target() raster.Target { return raster.Target{Window: p.window, Output: p.scaled} }

// decodePhoto returns the plan's window in sRGB, at its scaled size.
func decodePhoto(s *source, p *plan) (*raster.Image, error) {
	planes, matrix, err := s.planes(p, [3]raster.Target{p.target(), p.target(), p.target()})
	if err != nil {
		return nil, err
	}
	return s.inSRGB(planes, matrix), nil
}

func (s *source) inSRGB(planes []*raster.Image, matrix raster.Matrix) *raster.Image {
	m := raster.FromYCbCr(planes, matrix)
	if s.converts {
		colour.NewConverter(s.space, colour.Layout{Colours: colour.RGB}).Convert(m.Pix, m.Pix)
	}
	return m
}

func planeTargets(p *plan) [3]raster.Target {
	luma := p.target()
	chroma := luma
	if p.halvesChroma() {
		// On an odd side the last chroma sample reaches one pixel past the output's
		// right or bottom edge, which as stored may be any edge.
		chroma.Output = geometry.Dimensions{W: (p.scaled.W + 1) / 2, H: (p.scaled.H + 1) / 2}
		upright := p.orientation.Size(p.window.Size())
		half := p.orientation.Dimensions(chroma.Output)
		reach := geometry.Rect{
			W: upright.W * float64(2*half.W) / float64(p.picture.W),
			H: upright.H * float64(2*half.H) / float64(p.picture.H),
		}
		chroma.Window = p.orientation.Stored(reach, upright)
		chroma.Window.X += p.window.X
		chroma.Window.Y += p.window.Y
	}
	targets := [3]raster.Target{luma, chroma, chroma}
	if p.format == WebP {
		for i := range targets {
			targets[i].Levels = photo.WebPLevels[i]
		}
	}
	return targets
}
