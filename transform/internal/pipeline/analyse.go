package pipeline

import (
	"image/color"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/saliency"
	"github.com/refract/refract/transform/internal/plan"
)

// FindContent returns the part of the stored source within its borders. p is from [plan.ForTrim].
func (r *Pipeline) FindContent(p *plan.Plan, t params.Trim) (geometry.Rect, error) {
	pixels, err := r.Pixels(p)
	if err != nil {
		return geometry.Rect{}, err
	}
	pixels = pixels.Convert(raster.RGBA)
	border := color.NRGBA{pixels.Pix[0], pixels.Pix[1], pixels.Pix[2], pixels.Pix[3]}
	if t.Colour.Set {
		border = t.Colour.Value
	}
	found := saliency.Content(pixels, border, int(t.Threshold))
	if cut := min(found.Min.X, pixels.W-found.Max.X); t.Equal[0] {
		found.Min.X, found.Max.X = cut, pixels.W-cut
	}
	if cut := min(found.Min.Y, pixels.H-found.Max.Y); t.Equal[1] {
		found.Min.Y, found.Max.Y = cut, pixels.H-cut
	}
	across, down := r.Source.Exact.W/float64(pixels.W), r.Source.Exact.H/float64(pixels.H)
	return geometry.Rect{
		X: float64(found.Min.X) * across, Y: float64(found.Min.Y) * down,
		W: float64(found.Dx()) * across, H: float64(found.Dy()) * down,
	}, nil
}

// FindFocus returns the point around which to show a share of the image. p is from [plan.ForFocus].
func (r *Pipeline) FindFocus(
	p *plan.Plan, finder params.Finder, shown geometry.Size, faceCascade []byte,
) (geometry.Point, error) {
	pixels, err := r.Pixels(p)
	if err != nil {
		return geometry.Point{}, err
	}
	pixels = pixels.Convert(raster.RGB)
	// A face below this share of the shorter side is in the background, unless faces were asked for.
	smallestFace := 1.0 / 12
	if finder == params.ByFace {
		smallestFace = 0
	}
	at, found, err := saliency.Faces(pixels, faceCascade, smallestFace, shown)
	if err == nil && !found {
		at = saliency.Subject(pixels, shown)
	}
	return at, err
}
