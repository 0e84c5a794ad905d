package plan

import (
	"cmp"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/params"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/refusal"
)

// placeImage sets the window, its scaled size, the turns and the layout.
func (p *Plan) placeImage(in Input) error {
	v, h := in.Values, in.Header
	if in.Analysis.Focus.Set {
		v.Gravity = params.Gravity{At: in.Analysis.Focus.Value}
	}
	orientation := h.Orientation
	if v.Orient > 0 {
		orientation = raster.FromEXIF(v.Orient)
	}
	quarters, fine := geometry.SplitAngle(v.Rotation)
	p.Orientation = orientation.Then(raster.Orientation{FlipX: v.FlipX, FlipY: v.FlipY})
	for range quarters {
		p.Orientation = p.Orientation.Then(raster.QuarterTurn)
	}
	usable := cmp.Or(in.Analysis.Trimmed, h.Whole())
	displayed := geometry.Turned{Image: orientation.Size(usable.Size()), Degrees: v.Rotation}
	upright := geometry.Turned{Image: p.Orientation.Size(usable.Size()), Degrees: fine}

	region, focus, err := selectRegion(v, displayed, upright)
	if err != nil {
		return err
	}
	cropped := layout.Source{
		Region: region, Gravity: v.Gravity.At, Focus: focus, Whole: region.Size(), Scalable: h.Format.Vector,
	}
	if v.Crop == params.CropSquare {
		cropped.Whole = upright.LargestCrop()
	}
	l := v.Layout().Resolve(cropped)
	if l.EnlargedSide > in.Limits.Side {
		const message = "the output would have %d×%d pixels, over the limit of %d a side (max-side)"
		return refusal.New(refusal.OutputTooLarge, message, l.Canvas.W, l.Canvas.H, in.Limits.Side)
	}
	if err := limits.CheckOutput(in.Limits, l.Canvas, 1); err != nil {
		return err
	}
	p.setLayout(l, 1)

	window, scaled := Snap(l.Visible, l.Image, upright.Image), l.Image
	if fine != 0 {
		window, p.Rotation = planRotation(upright, l.Visible, l.Image, h.Format.Vector, in.Limits)
		scaled = p.Rotation.Input
	}
	p.Window, p.Scaled = p.Orientation.Stored(window, upright.Image), p.Orientation.Dimensions(scaled)
	p.Window.X += usable.X
	p.Window.Y += usable.Y
	return nil
}

func (p *Plan) setLayout(l layout.Layout, scale float64) {
	// A backdrop is made from the finished image, so it fills all the space at the end.
	if p.backdrop != effect.PlainBackdrop {
		l.Margins = l.FreeSpace()
	}
	p.Output = effect.Output{Layout: l, Scale: scale}
}

// Snap moves a window that is not resized onto whole pixels, where it stays sharp.
func Snap(window geometry.Rect, output geometry.Dimensions, whole geometry.Size) geometry.Rect {
	size := output.Size()
	if math.Abs(window.W-size.W) > 0.5 || math.Abs(window.H-size.H) > 0.5 {
		return window
	}
	x, y := min(math.Round(window.X), math.Round(whole.W)-size.W), min(math.Round(window.Y), math.Round(whole.H)-size.H)
	return geometry.Rect{X: max(0, x), Y: max(0, y), W: size.W, H: size.H}
}

// maxCropExcess keeps a turned crop within the coordinates that libvips handles.
const maxCropExcess = 10

// selectRegion returns the crop, and the point to keep in view if the resize
// cuts more off. Both are in the turned image's bounding box, which displayed
// and upright share: upright has the quarter turns in its size instead of its angle.
func selectRegion(
	v params.Values, displayed, upright geometry.Turned,
) (region geometry.Rect, focus geometry.Point, err error) {
	whole := geometry.Rect{W: upright.Image.W, H: upright.Image.H}
	region = upright.Box(geometry.Crop{Size: upright.LargestCrop()})
	switch v.Crop {
	case params.CropSquare:
		focus = region.At(v.Gravity.At)
		side := min(whole.W, whole.H)
		square := geometry.Rect{X: focus.X - side/2, Y: focus.Y - side/2, W: side, H: side}
		return upright.Box(upright.Fit(upright.Crop(square))), focus, nil
	case params.CropFull:
		region = upright.Box(geometry.Crop{Size: upright.Bounds()})
	case params.CropRect:
		region = v.CropFrame.ToBox(v.CropRect, displayed)
		if v.CropFit {
			region = upright.Box(upright.Fit(upright.Crop(region)))
		}
		bounds := upright.Bounds()
		clipped, inBounds := region.Intersect(geometry.Rect{W: bounds.W, H: bounds.H})
		_, overlaps := upright.Footprint(upright.Crop(region)).Intersect(whole)
		if !overlaps || !inBounds {
			return region, focus, refusal.New(refusal.BadParameter,
				"crop must overlap the image, which is %.0f×%.0f pixels", bounds.W, bounds.H)
		}
		if upright.Degrees == 0 {
			region = clipped
		} else if max(region.W, region.H) > maxCropExcess*max(bounds.W, bounds.H) {
			return region, focus, refusal.New(refusal.BadParameter,
				"crop must not be over %d times the size of the image, which is %.0f×%.0f pixels",
				maxCropExcess, bounds.W, bounds.H)
		}
	case params.CropDefault:
	}
	return region, region.At(v.Gravity.At), nil
}
