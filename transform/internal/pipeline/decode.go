package pipeline

import (
	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/plan"
	"github.com/refract/refract/transform/internal/source"
)

// frameFunc takes the plan's window of one frame, in sRGB and at its scaled size.
type frameFunc func(index int, frame *raster.Image) error

func (r *Pipeline) decode(p *plan.Plan, yield frameFunc) error {
	decode := r.decodeTuned
	switch {
	case p.PixelSource == plan.FromReducedCopy:
		decode = r.drawFromCopy
	case !p.Tuned:
		return r.decodeGeneral(p, yield)
	}
	frame, err := decode(p)
	switch {
	case err == nil:
		return yield(0, frame)
	case r.Source.RetriesWithOpen && p.PixelSource != plan.FromReducedCopy:
		if err := r.fallBack(); err != nil {
			return err
		}
		return r.decodeGeneral(p, yield)
	}
	return r.Source.Refusal(err)
}

func (r *Pipeline) decodeGeneral(p *plan.Plan, yield frameFunc) error {
	s := r.Source
	decoder, err := s.Open(p.Request())
	if err != nil {
		return s.Refusal(err)
	}
	defer decoder.Close()
	for index, number := range p.Frames {
		rows, err := decoder.Frame(number)
		if err != nil {
			return s.Refusal(err)
		}
		window := loadedWindow(&s.Header, p, rows.Size())
		scaling := raster.Scaling{Window: window, Output: p.Scaled, Premultiplied: s.Premultiplied}
		frame, err := colour.Scale(rows, s.Space, scaling)
		if err != nil {
			return s.Refusal(err)
		}
		if err := yield(index, frame); err != nil {
			return err
		}
	}
	return nil
}

// loadedWindow converts the plan's window to the pixels that the decoder yields.
func loadedWindow(h *source.Header, p *plan.Plan, loaded geometry.Dimensions) geometry.Rect {
	across, down := float64(loaded.W)/h.Exact.W, float64(loaded.H)/h.Exact.H
	if h.Shrinks == source.ShrinksByHalves {
		across, down = p.LoadScale, p.LoadScale
	}
	window := geometry.Rect{X: p.Window.X * across, Y: p.Window.Y * down, W: p.Window.W * across, H: p.Window.H * down}
	if h.Format.Vector && p.Rotation == nil {
		return plan.Snap(window, p.Scaled, loaded.Size())
	}
	return window
}
