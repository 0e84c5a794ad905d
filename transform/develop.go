package transform

import (
	"fmt"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/raster"
	"github.com/refract/refract/transform/internal/vips"
)

// develop returns the finished frames, stacked from top to bottom.
func develop(s *source, p *plan) (*raster.Image, error) {
	stamp, err := prepareStamp(p)
	if err != nil {
		return nil, err
	}
	var stack *raster.Image
	err = decodeFrames(s, p, func(index int, frame *raster.Image) error {
		frame, err := finish(frame, p, stamp)
		switch {
		case err != nil:
			return err
		case p.frames == 1:
			stack = frame
			return nil
		case stack == nil:
			stack = raster.New(frame.W, frame.H*p.frames, frame.Channels)
		}
		copy(stack.Pix[index*len(frame.Pix):], frame.Pix)
		return nil
	})
	if err == nil && stack.Channels == raster.RGBA && stack.Opaque() {
		stack = stack.Convert(raster.RGB)
	}
	return stack, err
}

// decodeFrames yields the plan's window of each frame, in sRGB and at its scaled size.
func decodeFrames(s *source, p *plan, yield func(index int, frame *raster.Image) error) error {
	if p.path == Tuned {
		frame, err := decodePhoto(s, p)
		if err != nil {
			return err
		}
		return yield(0, frame)
	}
	if s.decode != nil {
		whole, err := s.decode(s.file)
		if err != nil {
			return damaged(s.format, err)
		}
		return yield(0, whole.Scale(p.window, p.scaled))
	}
	image, err := vips.Open(s.loader, s.file, loaderOptions(s, p)...)
	if err != nil {
		return damaged(s.format, err)
	}
	defer image.Close()
	window := loadedWindow(s, p, image.Size())
	if err := image.ToSRGB(s.converts); err != nil {
		return damaged(s.format, err)
	}
	for index := range p.frames {
		frame, err := image.Scale(index, window, p.scaled)
		if err != nil {
			return damaged(s.format, err)
		}
		if err := yield(index, frame); err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) shrink() int { return int(math.Round(1 / p.loadScale)) }

func loaderOptions(s *source, p *plan) (options []string) {
	switch {
	case p.frames > 1:
		options = append(options, "n=-1")
	case p.page.set:
		options = append(options, fmt.Sprint("page=", p.page.value))
	}
	switch {
	case s.format == JPEG:
		options = append(options, fmt.Sprint("shrink=", p.shrink()))
	case p.loadScale != 1:
		options = append(options, fmt.Sprintf("scale=%.12f", p.loadScale))
	}
	return options
}

// loadedWindow converts the plan's window to the pixels that the decoder yields.
// JPEG scales exactly and drops the remainder; the others stretch to whole pixels.
func loadedWindow(s *source, p *plan, loaded geometry.Dimensions) geometry.Rect {
	across, down := float64(loaded.W)/s.exact.W, float64(loaded.H)/s.exact.H
	if s.format == JPEG {
		across, down = p.loadScale, p.loadScale
	}
	window := geometry.Rect{X: p.window.X * across, Y: p.window.Y * down, W: p.window.W * across, H: p.window.H * down}
	if s.format == svg && p.warp == nil {
		return snap(window, p.scaled, sizeOf(loaded))
	}
	return window
}

// finish takes a resized frame through the plan's remaining steps.
func finish(m *raster.Image, p *plan, stamp *stamp) (_ *raster.Image, err error) {
	step := func(wanted bool, run func() (*raster.Image, error)) {
		if wanted && err == nil {
			m, err = run()
		}
	}
	m = m.Orient(p.orientation)
	step(p.warp != nil, func() (*raster.Image, error) { return vips.Turn(m, *p.warp) })
	step(true, func() (*raster.Image, error) { return compose(m.Resize(p.picture), p), nil })
	step(p.blur > 0, func() (*raster.Image, error) { return vips.Blur(m, p.blur) })
	step(p.sharpen > 0, func() (*raster.Image, error) { return vips.Sharpen(m, p.sharpen) })
	step(p.grayscale, func() (*raster.Image, error) { return vips.Grey(m) })
	step(stamp != nil, func() (*raster.Image, error) { return m.Overlay(stamp.pixels, stamp.at, stamp.opacity), nil })
	if err != nil {
		return nil, err
	}
	m.Unpremultiply()
	return m, nil
}

// compose puts the picture on its canvas, over the background.
func compose(m *raster.Image, p *plan) *raster.Image {
	if p.canvas != p.picture {
		m = m.Pad(p.canvas.W, p.canvas.H, p.offset)
	}
	m.Underlay(p.background)
	return m
}
