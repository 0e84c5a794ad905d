package pipeline

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/plan"
)

// runPlanar keeps a photo in YCbCr planes from decoder to encoder.
func (r *Pipeline) runPlanar(p *plan.Plan) (Outcome, error) {
	planes, _, err := r.planes(p, planeTargets(p))
	if err != nil {
		return Outcome{}, r.Source.Refusal(err)
	}
	for i, plane := range planes {
		planes[i] = plane.Orient(p.Orientation)
	}
	file, err := encode.Planes(planes, p.Encoding)
	return Outcome{file, p.Encoding.Format, p.Output.Canvas}, err
}

func (r *Pipeline) decodeTuned(p *plan.Plan) (*raster.Image, error) {
	planes, matrix, err := r.planes(p, [3]raster.Target{p.Target(), p.Target(), p.Target()})
	if err != nil {
		return nil, err
	}
	return r.inSRGB(planes, matrix), nil
}

func (r *Pipeline) inSRGB(planes []*raster.Image, matrix raster.Matrix) *raster.Image {
	m := raster.FromYCbCr(planes, matrix)
	if r.Source.Converts {
		colour.NewConverter(r.Source.Space, colour.Layout{Colours: colour.RGB}).Convert(m.Pix, m.Pix)
	}
	return m
}

func planeTargets(p *plan.Plan) [3]raster.Target {
	luma := p.Target()
	chroma := luma
	if p.Encoding.HalvesChroma() {
		// On an odd side the last chroma sample reaches one pixel past the output's
		// right or bottom edge, which as stored may be any edge.
		chroma.Output = geometry.Dimensions{W: (p.Scaled.W + 1) / 2, H: (p.Scaled.H + 1) / 2}
		upright := p.Orientation.Size(p.Window.Size())
		half := p.Orientation.Dimensions(chroma.Output)
		reach := geometry.Rect{
			W: upright.W * float64(2*half.W) / float64(p.Output.Image.W),
			H: upright.H * float64(2*half.H) / float64(p.Output.Image.H),
		}
		chroma.Window = p.Orientation.Stored(reach, upright)
		chroma.Window.X += p.Window.X
		chroma.Window.Y += p.Window.Y
	}
	targets := [3]raster.Target{luma, chroma, chroma}
	if p.Encoding.Format == format.WebP {
		for i := range targets {
			targets[i].Levels = photo.WebPLevels[i]
		}
	}
	return targets
}
