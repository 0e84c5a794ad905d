package transform

import (
	"image/color"
	"slices"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/codec/container"
	"github.com/refract/refract/transform/internal/pixel/raster"
)

// showing is a frame of the source, and its time in the output in milliseconds.
type showing struct {
	frame int
	delay int32
}

// chooseOutput settles the format, and with it the frames and the background.
func (p *plan) chooseOutput(o Options, h *header, accepted []Format, limits Limits) (err error) {
	uncovered := p.canvas != p.picture && p.backdrop == plainBackdrop || p.warp != nil && !p.warp.Covered
	n := needs{
		size:     p.canvas,
		alpha:    (h.alpha || uncovered) && o.background.A < 0xff,
		lossless: o.lossless,
		animated: h.animated() && !o.frame.set && !o.describe,
	}
	if p.format, err = chooseFormat(o, accepted, h.format, n); err != nil {
		return err
	}
	if p.upgrade = o.upgrade; p.upgrade && p.format != AVIF {
		return errNoUpgrade()
	}
	if !encoders[p.format].alpha {
		p.background = onWhite(p.background)
	}
	p.palette = o.palette && p.format == PNG
	p.progressive = o.progressive && p.format == JPEG
	moves := n.animated && p.format.animates(h.format) && !p.palette
	// A frame is drawn over those before it, but a page stands alone.
	decoded := 1
	if moves {
		decoded = h.frames
	} else if h.animated() {
		decoded = o.frame.value + 1
	}
	if err := limits.checkSource(h, decoded); err != nil {
		return err
	}
	p.timeline = []showing{{frame: o.frame.value}}
	if moves {
		p.timeline, p.plays = timelineOf(h.delays, p.format), h.plays
	}
	if h.lossless && !o.format.Writable() && !o.fallback.Writable() && !o.lossless && !o.palette {
		p.graphicFormat = graphicFormat(p.format, accepted, n)
	}
	isWhole := moves || h.frames == 1
	asksForCoding := p.progressive || p.palette || o.lossless && !h.lossless
	p.mayPassOn = isWhole && !asksForCoding && p.changesNoPixel(o, h) && p.clientShows(o, h.format, accepted)
	return limits.checkOutput(p.canvas, p.frames())
}

// timelineOf keeps the pace that browsers give the source. A GIF counts in
// hundredths, and is slowed down below two, so faster frames are left out of it.
func timelineOf(delays []int32, format Format) (timeline []showing) {
	const gifUnit, shortestInGIF = 10, 20
	var due, shown int64
	for frame, stated := range delays {
		delay := container.ShownDelay(stated)
		if format != GIF {
			timeline = append(timeline, showing{frame, delay})
			continue
		}
		due += int64(delay)
		owed := (due - shown + gifUnit/2) / gifUnit * gifUnit
		// The first frame is the poster, and the last is what stays.
		if owed >= shortestInGIF || frame == 0 || frame == len(delays)-1 {
			owed = max(owed, shortestInGIF)
			timeline = append(timeline, showing{frame, int32(min(owed, 0xffff*gifUnit))})
			shown += owed
		}
	}
	return timeline
}

// graphicFormat returns the lossless format that may stand in for the chosen one.
func graphicFormat(chosen Format, accepted []Format, n needs) Format {
	switch {
	case chosen == WebP || slices.Contains(accepted, WebP) && chosen == AVIF && WebP.holds(n):
		return WebP
	case n.animated || chosen == GIF:
		return ""
	}
	return PNG
}

// changesNoPixel counts a turn or a conversion that the source itself asks for
// as a change, so that every answer is upright and in sRGB.
func (p *plan) changesNoPixel(o Options, h *header) bool {
	upright := raster.Orientation{}
	keepsPlace := p.window == geometry.Rect{W: h.exact.W, H: h.exact.H} && p.canvas == h.stored &&
		p.orientation == upright && h.orientation == upright && o.orient == 0
	keepsColour := !h.converts && (!h.alpha || o.background.A == 0)
	return keepsPlace && keepsColour && p.isPlainResize() && !o.describe
}

func (p *plan) clientShows(o Options, source Format, accepted []Format) bool {
	switch o.format {
	case formatAuto:
		return source.isUniversal() && !o.fallback.Writable() || source == p.format || slices.Contains(accepted, source)
	case formatOrigin:
		return source.Writable()
	}
	return source == p.format
}

func onWhite(c color.NRGBA) color.NRGBA {
	blend := func(v uint8) uint8 { return uint8(0xff - (0xff-int(v))*int(c.A)/0xff) }
	return color.NRGBA{blend(c.R), blend(c.G), blend(c.B), 0xff}
}
