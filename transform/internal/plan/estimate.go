package plan

import (
	"math"
	"time"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/source"
)

// Memory estimates a render's peak, in bytes, and errs on the high side.
func (p *Plan) Memory(h *source.Header, hasCopy bool) int64 {
	pixels := func(d geometry.Dimensions) float64 { return 1e6 * d.Megapixels() }
	loaded := geometry.Dimensions{
		W: int(math.Ceil(h.Exact.W * p.LoadScale)),
		H: int(math.Ceil(h.Exact.H * p.LoadScale)),
	}
	decoder := h.DecoderBytes
	if hasCopy {
		decoder = 0
	}
	if name, _ := p.WorkingCopy(h); name == ReducedCopyName {
		decoder += pixels(copySize(h)) * raster.RGBA
	} else if name != "" {
		decoder += pixels(loaded) * raster.RGB
	}
	if h.Format.Vector {
		// libvips draws rows of tiles 2000 pixels high.
		decoder += float64(loaded.W) * float64(min(loaded.H, 4000)) * raster.RGBA * 2
	}
	window := geometry.Rect{W: p.Window.W * p.LoadScale, H: p.Window.H * p.LoadScale}
	resampler := raster.Scaling{Source: loaded, Channels: raster.RGBA, Window: window, Output: p.Scaled}.Memory()

	// A step's input, its output and the working copy for bimg are alive together.
	copies := 4.0
	if p.Planar {
		copies = 1.5
	}
	if s := p.Encoding; s.Searches() || s.GraphicFormat != "" || s.Lossless {
		copies += 4
	}
	canvas := pixels(p.Output.Canvas)
	working := max(pixels(p.Scaled), canvas)
	if p.Rotation != nil {
		working = max(working, pixels(p.Rotation.Warp.Output))
	}
	stack := canvas * float64(len(p.Frames)-1) * 4
	if h.Format.Name == format.WebP && len(p.Frames) > 1 {
		// libvips holds every frame of the source too.
		decoder += pixels(loaded) * float64(len(p.Frames)) * raster.RGBA
	}
	return resampler + int64(decoder+(working*copies+stack)*raster.RGBA+canvas*encode.For(p.Encoding.Format).Bytes)
}

const resizeCost, losslessCost, upgradeCost = 2, 200, 200

// Cost estimates the processor time.
func (p *Plan) Cost(h *source.Header, hasCopy, encodes bool) time.Duration {
	decoded := h.Stored.Megapixels()
	switch {
	case h.Format.Vector:
		decoded = p.Scaled.Megapixels()
	case hasCopy || p.Basis == FromThumbnail:
		decoded = 0
	}
	// A frame is drawn over those before it.
	if h.Animated() {
		decoded *= float64(p.Frames[len(p.Frames)-1] + 1)
	}
	each := float64(resizeCost)
	if encodes {
		each += encode.For(p.Encoding.Format).Millis
	}
	if p.Encoding.Upgrade {
		each += upgradeCost
	}
	if p.Encoding.Lossless {
		each += losslessCost
	}
	for _, step := range p.Steps {
		each += step.Traits().Millis
	}
	milliseconds := decoded*h.Format.Cost.Megapixel + p.Output.Canvas.Megapixels()*float64(len(p.Frames))*each
	return time.Duration(milliseconds * float64(time.Millisecond))
}
