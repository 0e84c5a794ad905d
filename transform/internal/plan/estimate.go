package plan

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/source"
)

// Known is what a render has learnt that changes its estimate, but not its result.
type Known struct {
	// HasCopy says that the plan's working copy is loaded.
	HasCopy bool
	// FellBack says that our own decoder has declined the file.
	FellBack bool
	// Content is set once the pixels have been inspected.
	Content *encode.Content
}

// Estimate is what a render takes.
type Estimate struct {
	// Bytes is its peak of memory, or up to twice that. TestMemoryEstimates measures it.
	Bytes float64
	// Millis is about the least processor time.
	Millis float64
}

const (
	// baseBytes is for the tables and buffers of any render.
	baseBytes = 5 << 20
	// idleHeap is what a worker has on its heap between renders.
	idleHeap = 12 << 20
	// resizeMillis is for a megapixel of the output.
	resizeMillis = 2
)

// Estimate adds up what the stages allocate, as the collector may free none of it in time.
func (p *Plan) Estimate(h *source.Header, known Known) Estimate {
	decoding := p.estimateDecoding(h, known)
	frame, channels := p.estimateFrame(h)
	e := Estimate{baseBytes + decoding.Bytes + frame.Bytes, decoding.Millis + frame.Millis*float64(len(p.Frames))}
	if p.isAnalysis {
		e.Bytes += pixels(p.Output.Canvas) * raster.RGBA
		return e
	}
	content := encode.Content{Alpha: p.mayHaveAlpha, Planes: p.Planar}
	if known.Content != nil {
		content = *known.Content
	}
	cost, canvas, frames := p.Encoding.Cost(content), pixels(p.Output.Canvas), float64(len(p.Frames))
	// stack is the frames of an animation. An opaque RGBA image is copied to RGB before it is encoded.
	var stack float64
	if frames > 1 {
		stack = canvas * frames * channels
	}
	if channels == raster.RGBA {
		e.Bytes += canvas * frames * raster.RGB
	}
	// Work that repeats leaves as much garbage as there is live memory, before the collector runs.
	if h.Animated() || p.Encoding.MaxBytes > 0 {
		e.Bytes += idleHeap + float64(h.FileBytes) + frame.Bytes + stack
	}
	e.Bytes += stack + cost.FixedBytes + canvas*cost.Bytes
	e.Millis += frames * (cost.FrameMillis + canvas/1e6*cost.Millis)
	return e
}

// estimateDecoding covers all up to the resize, and the working copy.
func (p *Plan) estimateDecoding(h *source.Header, known Known) (e Estimate) {
	decoded := p
	if name, _ := p.WorkingCopy(h); name == ReducedCopyName {
		decoded = p.ForReducedCopy(h)
		e.Bytes = pixels(decoded.Scaled) * sourceChannels(h)
	} else if name != "" {
		e.Bytes = pixels(h.Stored) * p.LoadScale * p.LoadScale * planeSamples(p.Request().Reduction())
	}
	if known.HasCopy {
		return e
	}
	request := decoded.Request()
	request.Planes = request.Planes && !known.FellBack
	loaded := geometry.Dimensions{
		W: int(math.Ceil(h.Exact.W * decoded.LoadScale)),
		H: int(math.Ceil(h.Exact.H * decoded.LoadScale)),
	}
	window := geometry.Rect{W: decoded.Window.W * decoded.LoadScale, H: decoded.Window.H * decoded.LoadScale}
	resampler := raster.Scaling{Source: loaded, Channels: raster.RGBA, Window: window, Output: decoded.Scaled}
	e.Bytes += h.DecoderBytes(request) + float64(resampler.Memory())

	// A format's cost is that of a detailed file, and an easy one takes half.
	e.Millis = h.DecodeMillis() / 2
	switch {
	case h.Format.Vector:
		e.Millis = p.Scaled.Megapixels() * h.Format.Cost.Megapixel
	case request.Thumbnail && request.Planes:
		e.Millis = 0
	case h.Animated():
		// A frame is drawn over those before it.
		e.Millis = float64(p.Frames[len(p.Frames)-1]+1) * h.Stored.Megapixels() * h.Format.Cost.Megapixel / 2
	}
	// The resampler blends whole rows of the window for each row of its output.
	e.Millis += window.W * float64(decoded.Scaled.H*len(p.Frames)) / 1e6 * resizeMillis / 2
	return e
}

// estimateFrame covers one frame from the resize to the last step, and returns how many channels it then has.
func (p *Plan) estimateFrame(h *source.Header) (e Estimate, channels float64) {
	channels = sourceChannels(h)
	copies := 1.0
	switch {
	case p.Planar:
		channels = planeSamples(p.Request().Reduction())
	case p.Tuned:
		// The planes are joined.
		copies++
	}
	if p.Orientation != (raster.Orientation{}) || p.Tuned && h.TurnsPlanes {
		copies++
	}
	e.Bytes = pixels(p.Scaled) * channels * copies
	largest, millis := pixels(p.Output.Canvas), float64(resizeMillis)
	if p.Rotation != nil {
		largest = max(largest, pixels(p.Rotation.Warp.Output))
	}
	for _, step := range p.Steps {
		traits := step.Traits()
		if traits.AddsChannel {
			channels = raster.RGBA
		}
		e.Bytes += traits.FixedBytes + largest*channels*traits.Copies
		millis += traits.Millis
	}
	e.Millis = largest / 1e6 * millis
	return e, channels
}

func sourceChannels(h *source.Header) float64 {
	if h.Alpha || h.YieldsRGBA {
		return raster.RGBA
	}
	return raster.RGB
}

func pixels(d geometry.Dimensions) float64 { return float64(d.W) * float64(d.H) }
