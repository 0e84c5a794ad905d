package plan

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/limits"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// planRotation splits a free rotation in two, so that it works on few pixels: the
// window under the crop is reduced to about the output's scale, and then turned.
func planRotation(
	upright geometry.Turned, region geometry.Rect, output geometry.Dimensions, vector bool, l limits.Limits,
) (geometry.Rect, *effect.Rotate) {
	const (
		// reach is how many pixels the interpolator looks past the crop.
		reach = 3
		// overhang is what a cropper's rounding can leave outside the image.
		overhang = 1
	)
	crop := upright.Crop(region)
	footprint := upright.Footprint(crop)
	scale := max(float64(output.W)/region.W, float64(output.H)/region.H)
	if !vector {
		scale = min(scale, 1)
	}
	// A stretched sliver must not make an image far larger than any output.
	scale = min(scale, math.Sqrt(4e6*l.OutputMegapixels/(footprint.W*footprint.H)))

	margin := reach / scale
	left, right := span(footprint.X-margin, footprint.X+footprint.W+margin, upright.Image.W)
	top, bottom := span(footprint.Y-margin, footprint.Y+footprint.H+margin, upright.Image.H)
	window := geometry.Rect{X: left, Y: top, W: right - left, H: bottom - top}
	scaled := geometry.Dimensions{W: int(math.Ceil(window.W * scale)), H: int(math.Ceil(window.H * scale))}

	warp := vips.Warp{
		Output: geometry.Dimensions{
			W: warpedSide(region.W*scale, output.W),
			H: warpedSide(region.H*scale, output.H),
		},
		Covered: upright.Contains(crop, overhang),
	}
	inScaled := func(x, y float64) geometry.Point {
		at := upright.Source(region.At(geometry.Point{X: x, Y: y}))
		return geometry.Point{
			X: (at.X - left) * float64(scaled.W) / window.W,
			Y: (at.Y - top) * float64(scaled.H) / window.H,
		}
	}
	warp.Origin = inScaled(0, 0)
	perPixel := func(end geometry.Point, pixels int) geometry.Point {
		return geometry.Point{
			X: (end.X - warp.Origin.X) / float64(pixels),
			Y: (end.Y - warp.Origin.Y) / float64(pixels),
		}
	}
	warp.Right = perPixel(inScaled(1, 0), warp.Output.W)
	warp.Down = perPixel(inScaled(0, 1), warp.Output.H)
	return window, &effect.Rotate{Input: scaled, Warp: warp}
}

// span widens a range to whole pixels and keeps it, and one pixel at least,
// within the image.
func span(from, to, length float64) (float64, float64) {
	from = max(0, min(math.Floor(from), length-1))
	return from, min(length, max(math.Ceil(to), from+1))
}

// maxWarpZoom leaves the rest of an extreme enlargement to the resampler.
const maxWarpZoom = 16

// warpedSide keeps an axis that resize=fill squeezes at its natural length, as
// the turn's interpolator would alias; the resampler squeezes it afterwards.
func warpedSide(natural float64, wanted int) int {
	if natural > 1.2*float64(wanted) {
		return int(math.Ceil(natural))
	}
	return min(wanted, int(math.Ceil(natural*maxWarpZoom)))
}
