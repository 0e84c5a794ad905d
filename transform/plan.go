package transform

import (
	"cmp"
	"image"
	"image/color"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Path names the code that renders a picture.
type Path string

// The render paths.
const (
	// General is libvips, for any source and transform.
	General Path = "general"
	// Tuned decodes and resizes a JPEG or HEIC photo's planes without libvips.
	Tuned Path = "tuned"
)

// maxDrawnSide is the largest canvas that cairo draws an SVG on.
const maxDrawnSide = 32767

// plan holds every number of a render, in the order of its steps. The two
// paths execute it and decide nothing.
type plan struct {
	path Path
	// libvipsOnly rules out our own decoders, and working copies.
	libvipsOnly bool
	basis       basis
	// planar says that no step needs RGB, so the tuned path encodes from its planes.
	planar bool
	// timeline has the frames or the one page that the output shows, and plays so often.
	timeline []showing
	plays    int
	// loadScale is the size at which the decoder yields the source.
	loadScale float64
	// window is the part of the stored source to keep, in its own pixels.
	window geometry.Rect
	// scaled is the size that the window is resized to, still as stored.
	scaled      geometry.Dimensions
	orientation raster.Orientation
	// warp turns the oriented pixels by the fine angle, if there is one.
	warp *vips.Warp

	// naturalWidth is the canvas's width if the picture were at the source's resolution.
	naturalWidth float64
	// shown is the share of the turned picture, or of its crop, that the output shows.
	shown           geometry.Size
	picture, canvas geometry.Dimensions
	offset          image.Point
	// margins is the part of the canvas that is added after the effects.
	margins       margins
	background    color.NRGBA
	backdrop      backdrop
	tone          tone
	pixelate      int
	blur, sharpen float64
	grayscale     bool

	mark        *Watermark
	markOpacity float64

	format Format
	// quality is a ceiling if maxBytes is set, and is found by trial if it is autoQuality.
	quality, maxBytes int
	// keepsSize lets the file exceed maxBytes, rather than the picture shrink.
	keepsSize                      bool
	progressive, lossless, palette bool
	// upgrade asks for the slow AVIF encoder.
	upgrade bool
	// credit is written into the file.
	credit container.Credit
	// graphicFormat, if set, is used without loss where the picture is a graphic and comes out smaller so.
	graphicFormat Format
	// mayPassOn says that no pixel changes and that the client can show the
	// source, which then is the answer if it is smaller.
	mayPassOn bool
}

// newPlan is a pure function of the options and the source's header.
func newPlan(o Options, h *header, accepted []Format, config Config) (*plan, error) {
	if err := config.Limits.checkSource(h, 1); err != nil {
		return nil, err
	}
	orientation := h.orientation
	if o.orient > 0 {
		orientation = raster.FromEXIF(o.orient)
	}
	usable := cmp.Or(o.trimmed, geometry.Rect{W: h.exact.W, H: h.exact.H})
	quarters, fine := geometry.SplitAngle(o.rotation)
	p := &plan{
		orientation: orientation.Then(raster.Orientation{FlipX: o.flipX, FlipY: o.flipY}),
		background:  o.background, backdrop: o.backdrop, tone: o.tone, pixelate: o.pixelate,
		blur: o.blur, sharpen: o.sharpen, grayscale: o.grayscale, mark: o.mark, markOpacity: cmp.Or(o.markOpacity, 1),
		quality: o.quality, maxBytes: cmp.Or(o.maxBytes, o.aimBytes), keepsSize: o.maxBytes == 0, lossless: o.lossless,
	}
	for range quarters {
		p.orientation = p.orientation.Then(raster.QuarterTurn)
	}
	displayed := geometry.Turned{Image: orientation.Size(usable.Size()), Degrees: o.rotation}
	upright := geometry.Turned{Image: p.orientation.Size(usable.Size()), Degrees: fine}

	region, focus, err := selectRegion(o, displayed, upright)
	if err != nil {
		return nil, err
	}
	whole := region.Size()
	if o.crop == cropSquare {
		whole = upright.LargestCrop()
	}
	if o.isRelative() {
		region, err = p.layOutRelative(o, region, h.isVector(), config.Limits)
	} else {
		region = p.layOut(o, region, focus, h.isVector())
		p.shown = geometry.Size{W: region.W / whole.W, H: region.H / whole.H}
	}
	p.naturalWidth = region.W * float64(p.canvas.W) / float64(p.picture.W)
	if err := cmp.Or(err, config.Limits.checkOutput(p.canvas, 1)); err != nil {
		return nil, err
	}

	window, scaled := snap(region, p.picture, upright.Image), p.picture
	if fine != 0 {
		window, scaled, p.warp = planWarp(upright, region, p.picture, h.isVector(), config.Limits)
	}
	p.window, p.scaled = p.orientation.Stored(window, upright.Image), p.orientation.Dimensions(scaled)
	p.window.X += usable.X
	p.window.Y += usable.Y

	if err := p.chooseOutput(o, h, accepted, config.Limits); err != nil {
		return nil, err
	}
	p.loadScale = loadScale(h, p.window.Size(), p.scaled)
	p.path, p.libvipsOnly = General, config.GeneralPathOnly
	if !p.libvipsOnly && h.ycbcr {
		p.path = Tuned
		isOrdinaryCoding := (p.format == JPEG || p.format == WebP) && !p.progressive && !p.lossless
		p.planar = h.format == JPEG && p.isPlainResize() && !h.converts && !p.searches() && isOrdinaryCoding
	}
	p.chooseBasis(h)
	return p, nil
}

func (p *plan) frames() int { return len(p.timeline) }

func (p *plan) shrink() int { return int(math.Round(1 / p.loadScale)) }

func (p *plan) isPlainResize() bool {
	hasEffect := p.blur > 0 || p.sharpen > 0 || p.grayscale || p.pixelate > 0 || p.tone != tone{}
	return p.warp == nil && p.canvas == p.picture && !hasEffect && p.mark == nil
}

// searches reports whether the pixels may be encoded more than once.
func (p *plan) searches() bool { return p.quality == autoQuality || p.maxBytes > 0 }

// snap moves a window that is not resized onto whole pixels, where it stays sharp.
func snap(window geometry.Rect, output geometry.Dimensions, whole geometry.Size) geometry.Rect {
	size := sizeOf(output)
	if math.Abs(window.W-size.W) > 0.5 || math.Abs(window.H-size.H) > 0.5 {
		return window
	}
	x, y := min(math.Round(window.X), math.Round(whole.W)-size.W), min(math.Round(window.Y), math.Round(whole.H)-size.H)
	return geometry.Rect{X: max(0, x), Y: max(0, y), W: size.W, H: size.H}
}

// neededScale is the least at which a source still has the pixels for the output.
func neededScale(window geometry.Size, scaled geometry.Dimensions) float64 {
	// Half a pixel may be missing, as the output's sides were rounded.
	return max((float64(scaled.W)-0.5)/window.W, (float64(scaled.H)-0.5)/window.H)
}

// loadScale picks the smallest decode that will do.
func loadScale(h *header, window geometry.Size, scaled geometry.Dimensions) float64 {
	needed := neededScale(window, scaled)
	shortest := float64(min(h.stored.W, h.stored.H))
	switch {
	case h.shrinks == shrinksByHalves:
		scale := 1.0
		for scale > 1.0/8 && scale/2 >= needed && shortest*scale/2 >= 1 {
			scale /= 2
		}
		return scale
	case h.shrinks == shrinksRoughly && needed < 0.5:
		// The decoder only averages, so the last step is left to the better filter.
		return min(1, max(1.5*needed, 2/shortest))
	case h.isVector():
		exact := float64(max(scaled.W, scaled.H)) / max(window.W, window.H)
		return min(max(exact, needed, 1/min(h.exact.W, h.exact.H)), maxDrawnSide/max(h.exact.W, h.exact.H))
	}
	return 1
}
