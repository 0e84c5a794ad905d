// Package limits bounds the sources and outputs of transforms.
package limits

import (
	"cmp"

	"github.com/dustin/go-humanize"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/refusal"
)

// Limits bounds what one transform may cost. A zero field takes its default.
// Each refusal names the setting that raises the limit.
type Limits struct {
	SourceBytes      int64
	SourceMegapixels float64
	Frames           int
	// AnimationMegapixels counts all frames, of the source and of the output alike.
	AnimationMegapixels float64
	// Side bounds a width or height that is asked for; a derived one may be longer.
	Side             int
	OutputMegapixels float64
}

// OrDefaults fills in the zero fields. The defaults admit the largest photos that phones and cameras take.
func OrDefaults(l Limits) Limits {
	return Limits{
		SourceBytes:         cmp.Or(l.SourceBytes, 100<<20),
		SourceMegapixels:    cmp.Or(l.SourceMegapixels, 200),
		Frames:              cmp.Or(l.Frames, 1000),
		AnimationMegapixels: cmp.Or(l.AnimationMegapixels, 500),
		Side:                cmp.Or(l.Side, 8192),
		OutputMegapixels:    cmp.Or(l.OutputMegapixels, 70),
	}
}

// CheckSourceBytes refuses a source by its length, before it is downloaded.
func (l Limits) CheckSourceBytes(size int64) error {
	if limit := OrDefaults(l).SourceBytes; size > limit {
		return refusal.New(refusal.SourceTooLarge, "the source is over the limit of %s (max-source-bytes)",
			humanize.IBytes(uint64(limit)))
	}
	return nil
}

// CheckSource takes the number of frames that must be decoded.
func CheckSource(l Limits, stored geometry.Dimensions, frames int) error {
	switch size := stored.Megapixels(); {
	case size > l.SourceMegapixels:
		return refusal.New(refusal.SourceTooLarge,
			"the source has %d×%d pixels, over the limit of %g megapixels (max-source-megapixels)",
			stored.W, stored.H, l.SourceMegapixels)
	case frames > l.Frames:
		return refusal.New(refusal.SourceTooLarge,
			"the source has %d frames to decode, over the limit of %d (max-frames)", frames, l.Frames)
	case frames > 1 && size*float64(frames) > l.AnimationMegapixels:
		return refusal.New(refusal.SourceTooLarge,
			"the source's frames come to more than the limit of %g megapixels (max-animation-megapixels)",
			l.AnimationMegapixels)
	}
	return nil
}

// CheckOutput takes the size of one frame.
func CheckOutput(l Limits, canvas geometry.Dimensions, frames int) error {
	switch size := canvas.Megapixels(); {
	case size > l.OutputMegapixels:
		return refusal.New(refusal.OutputTooLarge,
			"the output would have %d×%d pixels, over the limit of %g megapixels (max-output-megapixels); "+
				"ask for a smaller width or height",
			canvas.W, canvas.H, l.OutputMegapixels)
	case frames > 1 && size*float64(frames) > l.AnimationMegapixels:
		return refusal.New(refusal.OutputTooLarge,
			"the output's frames would come to more than the limit of %g megapixels (max-animation-megapixels)",
			l.AnimationMegapixels)
	}
	return nil
}
