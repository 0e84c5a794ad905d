package transform

import (
	"image/color"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/saliency"
)

// trimming cuts off borders of one colour.
type trimming struct {
	threshold float64
	// colour is that of the top-left corner, unless it is set.
	colour optional[color.NRGBA]
	// equal cuts as much from the left as from the right, and from the top as from the bottom, as the source is stored.
	equal [2]bool
}

// planTrim returns the plan of the copy in which borders are looked for, which
// is the source as it is stored. An animation may move into them, and has none.
func (j *Job) planTrim() (*plan, error) {
	const longestSide = 4096
	if !j.options.trim.set || j.plan.frames() > 1 {
		return nil, nil //nolint:nilnil // there is nothing to trim
	}
	h := &j.source.header
	whole := Options{
		width: min(longestSide, h.stored.W), height: min(longestSide, h.stored.H), mode: geometry.Contain,
		gravity: gravity{at: centre}, format: PNG, quality: defaultQuality,
		orient: 1, frame: some(j.options.frame.value),
	}
	// The tuned path's sharper filter carries a JPEG's colour further into the border.
	config := j.config
	config.GeneralPathOnly = config.GeneralPathOnly || h.format == JPEG
	return newPlan(whole, h, nil, config)
}

// trim plans again, on what is left.
func (j *Job) trim() error {
	pixels, err := develop(j.source, j.trimPlan)
	if err != nil {
		return err
	}
	pixels = pixels.Convert(raster.RGBA)
	t := j.options.trim.value
	border := color.NRGBA{pixels.Pix[0], pixels.Pix[1], pixels.Pix[2], pixels.Pix[3]}
	if t.colour.set {
		border = t.colour.value
	}
	found := saliency.Content(pixels, border, int(t.threshold))
	if cut := min(found.Min.X, pixels.W-found.Max.X); t.equal[0] {
		found.Min.X, found.Max.X = cut, pixels.W-cut
	}
	if cut := min(found.Min.Y, pixels.H-found.Max.Y); t.equal[1] {
		found.Min.Y, found.Max.Y = cut, pixels.H-cut
	}
	across, down := j.source.exact.W/float64(pixels.W), j.source.exact.H/float64(pixels.H)
	j.options.trimmed = geometry.Rect{
		X: float64(found.Min.X) * across, Y: float64(found.Min.Y) * down,
		W: float64(found.Dx()) * across, H: float64(found.Dy()) * down,
	}
	j.plan, err = newPlan(j.options, &j.source.header, j.accepted, j.config)
	return err
}
