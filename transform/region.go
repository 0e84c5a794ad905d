package transform

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// maxCropExcess keeps a turned crop within the coordinates that libvips handles.
const maxCropExcess = 10

// selectRegion returns the crop, and the point to keep in view if the resize
// cuts more off. Both are in the turned picture's bounding box, which displayed
// and upright share: upright has the quarter turns in its size instead of its angle.
func selectRegion(
	o Options, displayed, upright geometry.Turned,
) (region geometry.Rect, focus geometry.Point, err error) {
	whole := geometry.Rect{W: upright.Image.W, H: upright.Image.H}
	region = upright.Box(geometry.Crop{Size: upright.LargestCrop()})
	switch o.crop {
	case cropSquare:
		focus = region.At(o.gravity.at)
		side := min(whole.W, whole.H)
		square := geometry.Rect{X: focus.X - side/2, Y: focus.Y - side/2, W: side, H: side}
		return upright.Box(upright.Fit(upright.Crop(square))), focus, nil
	case cropFull:
		region = upright.Box(geometry.Crop{Size: upright.Bounds()})
	case cropRect:
		region = o.cropFrame.ToBox(o.cropRect, displayed)
		if o.cropFit {
			region = upright.Box(upright.Fit(upright.Crop(region)))
		}
		bounds := upright.Bounds()
		clipped, inBounds := region.Intersect(geometry.Rect{W: bounds.W, H: bounds.H})
		_, overlaps := upright.Footprint(upright.Crop(region)).Intersect(whole)
		if !overlaps || !inBounds {
			return region, focus, refuse(BadParameter,
				"crop must overlap the picture, which is %.0f×%.0f pixels", bounds.W, bounds.H)
		}
		if upright.Degrees == 0 {
			region = clipped
		} else if max(region.W, region.H) > maxCropExcess*max(bounds.W, bounds.H) {
			return region, focus, refuse(BadParameter,
				"crop must not be over %d times the size of the picture, which is %.0f×%.0f pixels",
				maxCropExcess, bounds.W, bounds.H)
		}
	case cropDefault:
	}
	return region, region.At(o.gravity.at), nil
}

// planWarp splits a free rotation in two, so that it works on few pixels: the
// window under the crop is reduced to about the output's scale, and then turned.
func planWarp(
	upright geometry.Turned, region geometry.Rect, picture geometry.Dimensions, vector bool, limits Limits,
) (geometry.Rect, geometry.Dimensions, *vips.Warp) {
	const (
		// reach is how many pixels the interpolator looks past the crop.
		reach = 3
		// overhang is what a cropper's rounding can leave outside the picture.
		overhang = 1
	)
	crop := upright.Crop(region)
	footprint := upright.Footprint(crop)
	scale := max(float64(picture.W)/region.W, float64(picture.H)/region.H)
	if !vector {
		scale = min(scale, 1)
	}
	// A stretched sliver must not make a working copy far larger than any output.
	scale = min(scale, math.Sqrt(4e6*limits.OutputMegapixels/(footprint.W*footprint.H)))

	margin := reach / scale
	left, right := span(footprint.X-margin, footprint.X+footprint.W+margin, upright.Image.W)
	top, bottom := span(footprint.Y-margin, footprint.Y+footprint.H+margin, upright.Image.H)
	window := geometry.Rect{X: left, Y: top, W: right - left, H: bottom - top}
	scaled := geometry.Dimensions{W: int(math.Ceil(window.W * scale)), H: int(math.Ceil(window.H * scale))}

	warp := &vips.Warp{
		Output: geometry.Dimensions{
			W: warpedSide(region.W*scale, picture.W),
			H: warpedSide(region.H*scale, picture.H),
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
	return window, scaled, warp
}

// span widens a stretch to whole pixels and keeps it, and one pixel at least,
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
