package effect

import (
	"cmp"
	"image"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Rotate turns an upright image of size Input by an angle that is no multiple of 90 degrees.
type Rotate struct {
	Input geometry.Dimensions
	Warp  vips.Warp
}

func (r Rotate) Traits() Traits {
	if r.Warp.Covered {
		return Traits{Order: stageRotate, Millis: 20, Copies: 1}
	}
	return Traits{Order: stageRotate, Millis: 20, Copies: 2, AddsChannel: true, AddsAlpha: true}
}

func (r Rotate) Apply(m *raster.Image, o Output) (*raster.Image, error) {
	m, err := vips.Turn(m, r.Warp)
	if err != nil {
		return nil, err
	}
	return m.Resize(o.Image), nil
}

// coveredArea returns about the largest upright part of the image that the source fills.
func (r *Rotate) coveredArea(size geometry.Dimensions) image.Rectangle {
	whole := image.Rect(0, 0, size.W, size.H)
	if r == nil || r.Warp.Covered {
		return whole
	}
	const steps = 256
	var rows [steps + 1]struct{ y, left, right int }
	for i := range rows {
		y := i * size.H / steps
		left, right := r.coveredSpan(float64(y) / float64(size.H))
		rows[i].y = y
		rows[i].left = int(math.Ceil(left * float64(size.W)))
		rows[i].right = int(right * float64(size.W))
	}
	// The source is convex, so what two rows share is covered in all between them.
	var best image.Rectangle
	for i, top := range rows {
		for _, bottom := range rows[i+1:] {
			area := image.Rectangle{
				Min: image.Pt(max(top.left, bottom.left), top.y),
				Max: image.Pt(min(top.right, bottom.right), bottom.y),
			}
			if area.Dx()*area.Dy() > best.Dx()*best.Dy() {
				best = area
			}
		}
	}
	return cmp.Or(best, whole)
}

// coveredSpan returns where a row of the turned image enters and leaves the
// source. All three are shares of the image; left is past right if it misses.
func (r *Rotate) coveredSpan(row float64) (left, right float64) {
	w := r.Warp
	across, down := float64(w.Output.W), row*float64(w.Output.H)
	left, right = 0, 1
	clip := func(start, run float64, length int) {
		run = math.Copysign(max(math.Abs(run), 1e-12), run)
		a, b := -start/run, (float64(length)-start)/run
		left = max(left, min(a, b, 1))
		right = min(right, max(a, b, 0))
	}
	clip(w.Origin.X+down*w.Down.X, across*w.Right.X, r.Input.W)
	clip(w.Origin.Y+down*w.Down.Y, across*w.Right.Y, r.Input.H)
	return left, right
}
