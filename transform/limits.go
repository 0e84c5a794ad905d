package transform

import (
	"cmp"

	"github.com/dustin/go-humanize"

	"github.com/refract/refract/geometry"
)

// Limits bounds what one transform may cost. A zero field takes its value from
// [DefaultLimits]. Each refusal names the setting that raises the limit.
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

// DefaultLimits admits the largest photos that phones and cameras take.
func DefaultLimits() Limits { return Limits{}.orDefaults() }

func (l Limits) orDefaults() Limits {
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
	if limit := l.orDefaults().SourceBytes; size > limit {
		return refuse(SourceTooLarge, "the source is over the limit of %s (max-source-bytes)",
			humanize.IBytes(uint64(limit)))
	}
	return nil
}

func megapixels(d geometry.Dimensions) float64 { return float64(d.W) * float64(d.H) / 1e6 }

// checkSource takes the number of frames that must be decoded.
func (l Limits) checkSource(h *header, frames int) error {
	switch size := megapixels(h.stored); {
	case h.isVector():
		return nil
	case size > l.SourceMegapixels:
		return refuse(SourceTooLarge,
			"the source has %d×%d pixels, over the limit of %g megapixels (max-source-megapixels)",
			h.stored.W, h.stored.H, l.SourceMegapixels)
	case frames > l.Frames:
		return refuse(SourceTooLarge, "the source has %d frames, over the limit of %d (max-frames)", h.frames, l.Frames)
	case frames > 1 && size*float64(frames) > l.AnimationMegapixels:
		return refuse(SourceTooLarge,
			"the source's frames come to more than the limit of %g megapixels (max-animation-megapixels)",
			l.AnimationMegapixels)
	}
	return nil
}

func (l Limits) checkOutput(canvas geometry.Dimensions, frames int) error {
	switch size := megapixels(canvas); {
	case size > l.OutputMegapixels:
		return refuse(OutputTooLarge,
			"the output would have %d×%d pixels, over the limit of %g megapixels (max-output-megapixels); "+
				"ask for a smaller width or height",
			canvas.W, canvas.H, l.OutputMegapixels)
	case frames > 1 && size*float64(frames) > l.AnimationMegapixels:
		return refuse(OutputTooLarge,
			"the output's frames would come to more than the limit of %g megapixels (max-animation-megapixels)",
			l.AnimationMegapixels)
	}
	return nil
}
