package transform

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/icc"
	"github.com/refract/refract/transform/internal/photo"
	"github.com/refract/refract/transform/internal/raster"
)

// fullChromaQuality is where libvips, and so the general path, stops halving
// the resolution of a JPEG's colour.
const fullChromaQuality = 90

// renderTuned keeps a photo in YCbCr planes from decoder to encoder. It takes
// RGB instead where that is needed or cheaper: for a colour profile, and for a
// narrow crop, as libjpeg-turbo skips columns only when it yields whole pixels.
func renderTuned(s *source, p *plan, webpEffort int) ([]byte, error) {
	decoder, err := photo.Open(s.file)
	if err != nil {
		return nil, damaged(s.format, err)
	}
	defer decoder.Close()

	subsample := p.format == WebP || p.quality < fullChromaQuality
	planes := make([]*raster.Image, 1)
	if s.converts || p.window.W < s.exact.W/2 {
		planes[0], err = decoder.RGB(p.shrink(), photo.Target{Window: p.window, Output: p.scaled})
	} else {
		planes, err = decoder.Planes(p.shrink(), planeTargets(p, subsample))
	}
	if err != nil {
		return nil, damaged(s.format, err)
	}
	if s.converts {
		icc.ToSRGB(s.profile).Apply(planes[0].Pix)
	}
	for i, plane := range planes {
		planes[i] = plane.Orient(p.orientation)
	}
	if p.format == WebP {
		return photo.EncodeWebP(planes, p.quality, webpEffort)
	}
	return photo.EncodeJPEG(planes, subsample, p.quality)
}

func planeTargets(p *plan, subsample bool) [3]photo.Target {
	luma := photo.Target{Window: p.window, Output: p.scaled}
	chroma := luma
	if subsample {
		// On an odd side the last chroma sample reaches one pixel past the output's
		// right or bottom edge, which as stored may be any edge.
		chroma.Output = geometry.Dimensions{W: (p.scaled.W + 1) / 2, H: (p.scaled.H + 1) / 2}
		upright, half := p.orientation.Size(p.window.Size()), p.orientation.Dimensions(chroma.Output)
		reach := geometry.Rect{W: upright.W * float64(2*half.W) / float64(p.picture.W), H: upright.H * float64(2*half.H) / float64(p.picture.H)}
		chroma.Window = p.orientation.Stored(reach, upright)
		chroma.Window.X += p.window.X
		chroma.Window.Y += p.window.Y
	}
	targets := [3]photo.Target{luma, chroma, chroma}
	if p.format == WebP {
		for i := range targets {
			targets[i].Levels = photo.WebPLevels[i]
		}
	}
	return targets
}
