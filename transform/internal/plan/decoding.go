package plan

import (
	"fmt"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/photo"
	"github.com/refract/refract/transform/internal/source"
)

// A working copy is a source's pixels, decoded and reduced, which later renders can start from.
// Whether one is cached never changes a result. A JPEG's is what its decoder would yield at
// the same reduction. For other formats the plan says that the image is drawn from the
// copy, and a job that is given none makes it first.

// ReducedCopyName names the one working copy of a source that is not a JPEG.
const ReducedCopyName = "reduced"

const (
	// copySide covers an image that fills a screen of 1920 pixels.
	copySide = 2048
	// leastCopyShare leaves a smaller crop to the source, of which it needs only a part.
	leastCopyShare = 1.0 / 3
	// mostOfThumbnail is the largest scale at which a thumbnail serves, as phones make them soft.
	mostOfThumbnail = 0.85
	// smallestCopiedJPEG decodes in about the time that a copy takes to fetch.
	smallestCopiedJPEG = 256 << 10
	// maxDrawnSide is the largest canvas that cairo draws an SVG on.
	maxDrawnSide = 32767
)

// PixelSource is what a plan's pixels are drawn from.
type PixelSource int

// The sources of pixels.
const (
	FromSource PixelSource = iota
	FromReducedCopy
	FromThumbnail
)

// choosePixelSource takes the cheapest that has the pixels for the output. Only the first page has any but the source.
func (p *Plan) choosePixelSource(h *source.Header) {
	needed := neededScale(p.Window.Size(), p.Scaled)
	switch {
	case p.libvipsOnly || p.Frames[0] > 0:
	case needed <= mostOfThumbnail*float64(h.Thumbnail.W)/h.Exact.W:
		p.PixelSource = FromThumbnail
	case isWorthReducing(h) && p.share(h) >= leastCopyShare && needed <= float64(copySize(h).W)/h.Exact.W:
		p.PixelSource = FromReducedCopy
	}
}

// WorkingCopy names the copy that the plan can start from, if any, and says whether its render makes that copy.
func (p *Plan) WorkingCopy(h *source.Header) (name string, makes bool) {
	switch reduction := p.Request().Reduction(); {
	case p.PixelSource == FromReducedCopy:
		return ReducedCopyName, true
	case p.Tuned && h.Format.WorkingCopy == source.PlanesCopy && isWorthCopying(h, reduction):
		return PlanesCopyName(reduction), p.share(h) > 0.99
	}
	return "", false
}

// PlanesCopyName names a JPEG's working copy.
func PlanesCopyName(r photo.Reduction) string {
	return fmt.Sprintf("planes-%d-%t", r.Shrink, r.HalfChroma)
}

// ForReducedCopy plans the reduced copy, which depends on nothing but the source.
func (p *Plan) ForReducedCopy(h *source.Header) *Plan {
	size := copySize(h)
	scale := loadScale(h, h.Exact, size)
	return &Plan{Tuned: p.Tuned, Frames: []int{0}, Window: h.Whole(), Scaled: size, LoadScale: scale}
}

// isWorthCopying keeps a JPEG's copy from costing much beside its decoding, in time and in space.
func isWorthCopying(h *source.Header, r photo.Reduction) bool {
	most := float64(h.FileBytes)
	if h.Progressive {
		most *= 2
	}
	return h.FileBytes >= smallestCopiedJPEG &&
		1e6*h.Stored.Megapixels()*planeSamples(r)/float64(r.Shrink*r.Shrink) <= most
}

// planeSamples returns how many samples Y, Cb and Cr have for a pixel.
func planeSamples(r photo.Reduction) float64 {
	if r.HalfChroma {
		return 1.5
	}
	return 3
}

// isWorthReducing reports whether a source takes several times as long to decode as its copy does to handle.
func isWorthReducing(h *source.Header) bool {
	const leastMillis, millisForCopiedMegapixel = 20, 25
	return h.Format.WorkingCopy == source.ReducedCopy && !h.Animated() &&
		h.DecodeMillis() >= leastMillis+millisForCopiedMegapixel*copySize(h).Megapixels()
}

func copySize(h *source.Header) geometry.Dimensions {
	scale := min(1, copySide/max(h.Exact.W, h.Exact.H))
	side := func(length float64) int { return max(1, int(math.Round(length*scale))) }
	return geometry.Dimensions{W: side(h.Exact.W), H: side(h.Exact.H)}
}

// share is how much of the source the plan's window covers.
func (p *Plan) share(h *source.Header) float64 {
	return p.Window.W * p.Window.H / (h.Exact.W * h.Exact.H)
}

// neededScale is the least at which a source still has the pixels for the output.
func neededScale(window geometry.Size, scaled geometry.Dimensions) float64 {
	// Half a pixel may be missing, as the output's sides were rounded.
	return max((float64(scaled.W)-0.5)/window.W, (float64(scaled.H)-0.5)/window.H)
}

// loadScale picks the smallest decode that will do.
func loadScale(h *source.Header, window geometry.Size, scaled geometry.Dimensions) float64 {
	needed := neededScale(window, scaled)
	shortest := float64(min(h.Stored.W, h.Stored.H))
	switch {
	case h.Shrinks == source.ShrinksByHalves:
		scale := 1.0
		for scale > 1.0/8 && scale/2 >= needed && shortest*scale/2 >= 1 {
			scale /= 2
		}
		return scale
	case h.Shrinks == source.ShrinksRoughly && needed < 0.5:
		// The decoder only averages, so the last step is left to the better filter.
		return min(1, max(1.5*needed, 2/shortest))
	case h.Format.Vector:
		exact := float64(max(scaled.W, scaled.H)) / max(window.W, window.H)
		return min(max(exact, needed, 1/min(h.Exact.W, h.Exact.H)), maxDrawnSide/max(h.Exact.W, h.Exact.H))
	}
	return 1
}
