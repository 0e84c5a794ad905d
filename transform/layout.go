package transform

import (
	"image"
	"math"

	"github.com/refract/refract/geometry"
)

// margins are in pixels.
type margins struct{ top, right, bottom, left int }

func (m margins) across() int { return m.left + m.right }

func (m margins) down() int { return m.top + m.bottom }

func (m margins) times(factor float64) margins {
	scaled := func(side int) int { return int(math.Round(float64(side) * factor)) }
	return margins{scaled(m.top), scaled(m.right), scaled(m.bottom), scaled(m.left)}
}

// layOut sizes the picture and its canvas, and returns the part of the region that shows.
func (p *plan) layOut(o Options, region geometry.Rect, focus geometry.Point, vector bool) geometry.Rect {
	if o.zoom > 0 {
		region = region.Around(focus, geometry.Size{W: region.W / o.zoom, H: region.H / o.zoom})
	}
	layout := fitToBox(o, region.Size(), vector)
	spareWidth, spareHeight := float64(layout.Canvas.W-layout.Picture.W), float64(layout.Canvas.H-layout.Picture.H)
	p.picture, p.margins = layout.Picture, o.padding
	p.canvas = geometry.Dimensions{W: layout.Canvas.W + o.padding.across(), H: layout.Canvas.H + o.padding.down()}
	p.offset = image.Pt(o.padding.left+int(o.gravity.at.X*spareWidth), o.padding.top+int(o.gravity.at.Y*spareHeight))
	if p.backdrop != plainBackdrop {
		p.margins = p.allAround()
	}
	return region.Around(focus, layout.Visible)
}

func fitToBox(o Options, region geometry.Size, vector bool) geometry.Layout {
	box := geometry.Dimensions{W: o.width, H: o.height}
	if o.aspect > 0 {
		box = boxOfShape(region, o.aspect, o.mode)
	}
	if o.logBase == 0 {
		return geometry.Resize(region, box, o.mode, o.enlarge || vector)
	}
	layout := geometry.Resize(sizeOf(o.logCurve.Scale(region, o.logBase)), box, geometry.Contain, false)
	layout.Visible = region
	return layout
}

// boxOfShape is the box in which the region keeps its scale.
func boxOfShape(region geometry.Size, aspect float64, mode geometry.Mode) geometry.Dimensions {
	width := min(region.W, region.H*aspect)
	if mode == geometry.Pad || mode == geometry.Contain {
		width = max(region.W, region.H*aspect)
	}
	pixels := func(length float64) int { return int(min(max(1, math.Round(length)), math.MaxInt32)) }
	return geometry.Dimensions{W: pixels(width), H: pixels(width / aspect)}
}

func (p *plan) layOutRelative(o Options, region geometry.Rect, vector bool, limits Limits) (geometry.Rect, error) {
	layout := o.relative.Resolve(region.Size(), vector, o.gravity.at)
	p.picture, p.canvas, p.offset, p.shown = layout.Picture, layout.Canvas, layout.Offset, layout.Shown
	p.margins = p.allAround()
	layout.Visible.X += region.X
	layout.Visible.Y += region.Y
	isTooLong := func(side int, natural float64) bool { return side > limits.Side && float64(side) > natural+1 }
	if isTooLong(p.canvas.W, region.W) || isTooLong(p.canvas.H, region.H) {
		const message = "the output would have %d×%d pixels, over the limit of %d a side (max-side)"
		return region, refuse(OutputTooLarge, message, p.canvas.W, p.canvas.H, limits.Side)
	}
	return layout.Visible, nil
}

// allAround is all of the canvas that the picture leaves free.
func (p *plan) allAround() margins {
	return margins{
		top:    p.offset.Y,
		right:  p.canvas.W - p.picture.W - p.offset.X,
		bottom: p.canvas.H - p.picture.H - p.offset.Y,
		left:   p.offset.X,
	}
}
