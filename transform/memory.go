package transform

import (
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// encoderBytes is what each encoder holds for an output pixel.
var encoderBytes = map[Format]float64{JPEG: 8, PNG: 6, WebP: 24, AVIF: 160, GIF: 32, jxl: 200}

// memory estimates a render's peak, in bytes, and errs on the high side.
func (p *plan) memory(h *header, hasCopy bool) int64 {
	pixels := func(d geometry.Dimensions) float64 { return 1e6 * megapixels(d) }
	loaded := geometry.Dimensions{
		W: int(math.Ceil(h.exact.W * p.loadScale)),
		H: int(math.Ceil(h.exact.H * p.loadScale)),
	}
	decoder := h.decoderBytes
	if hasCopy {
		decoder = 0
	}
	if p.basis == fromReducedCopy {
		decoder += pixels(h.copySize()) * raster.RGBA
	} else if h.format == JPEG && h.isWorthCopying(p.reduction()) {
		decoder += pixels(loaded) * raster.RGB
	}
	if h.isVector() {
		// libvips draws rows of tiles 2000 pixels high.
		decoder += float64(loaded.W) * float64(min(loaded.H, 4000)) * raster.RGBA * 2
	}
	window := geometry.Rect{W: p.window.W * p.loadScale, H: p.window.H * p.loadScale}
	resampler := raster.Scaling{Source: loaded, Channels: raster.RGBA, Window: window, Output: p.scaled}.Memory()

	// A step's input, its output and the working copy for bimg are alive together.
	copies := 4.0
	if p.planar {
		copies = 1.5
	}
	if p.searches() || p.graphicFormat != "" || p.lossless {
		copies += 4
	}
	working := max(pixels(p.scaled), pixels(p.canvas))
	if p.warp != nil {
		working = max(working, pixels(p.warp.Output))
	}
	stack := pixels(p.canvas) * float64(p.frames()-1) * 4
	if h.format == WebP && p.frames() > 1 {
		// libvips holds every frame of the source too.
		decoder += pixels(loaded) * float64(p.frames()) * raster.RGBA
	}
	return resampler + int64(decoder+(working*copies+stack)*raster.RGBA+pixels(p.canvas)*encoderBytes[p.format])
}
