package transform

import (
	"image"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/transform/internal/pixel/colour"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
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
		case p.frames() == 1:
			stack = frame
			return nil
		case stack == nil:
			stack = raster.New(frame.W, frame.H*p.frames(), frame.Channels)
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
	decode := decodePhoto
	switch {
	case p.basis == fromReducedCopy:
		decode = drawFromCopy
	case p.path == General:
		return decodeGenerally(s, p, yield)
	}
	frame, err := decode(s, p)
	switch {
	case err == nil:
		return yield(0, frame)
	case s.format == heic && p.basis != fromReducedCopy:
		// libheif reads some files that the tuned path does not, and words the faults of the rest.
		return decodeGenerally(s, p, yield)
	}
	return s.refusal(err)
}

func decodeGenerally(s *source, p *plan, yield func(index int, frame *raster.Image) error) error {
	frames, err := s.open(p)
	if err != nil {
		return s.refusal(err)
	}
	defer frames.Close()
	for index, shown := range p.timeline {
		rows, err := frames.Frame(shown.frame)
		if err != nil {
			return s.refusal(err)
		}
		window := loadedWindow(&s.header, p, rows.Size())
		scaling := raster.Scaling{Window: window, Output: p.scaled, Premultiplied: s.premultiplied}
		frame, err := colour.Scale(rows, s.space, scaling)
		if err != nil {
			return s.refusal(err)
		}
		if err := yield(index, frame); err != nil {
			return err
		}
	}
	return nil
}

// loadedWindow converts the plan's window to the pixels that the decoder yields.
func loadedWindow(h *header, p *plan, loaded geometry.Dimensions) geometry.Rect {
	across, down := float64(loaded.W)/h.exact.W, float64(loaded.H)/h.exact.H
	if h.shrinks == shrinksByHalves {
		across, down = p.loadScale, p.loadScale
	}
	window := geometry.Rect{X: p.window.X * across, Y: p.window.Y * down, W: p.window.W * across, H: p.window.H * down}
	if h.isVector() && p.warp == nil {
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
	step(true, func() (*raster.Image, error) { return compose(p.tone.apply(m.Resize(p.picture)), p), nil })
	step(p.blur > 0, func() (*raster.Image, error) { return vips.Blur(m, p.blur) })
	step(p.sharpen > 0, func() (*raster.Image, error) { return vips.Sharpen(m, p.sharpen) })
	step(p.grayscale, func() (*raster.Image, error) { return vips.Grey(m) })
	step(p.pixelate > 0, func() (*raster.Image, error) { return m.Pixelate(p.pixelate), nil })
	step(p.margins != margins{}, func() (*raster.Image, error) { return addMargins(m, p) })
	step(stamp != nil, func() (*raster.Image, error) { return m.Overlay(stamp.pixels, stamp.at, stamp.opacity), nil })
	if err != nil {
		return nil, err
	}
	m.Unpremultiply()
	return m, nil
}

// compose puts the picture on its canvas, as far as the margins, over the background.
func compose(m *raster.Image, p *plan) *raster.Image {
	inner := geometry.Dimensions{W: p.canvas.W - p.margins.across(), H: p.canvas.H - p.margins.down()}
	if inner != p.picture {
		m = m.Pad(inner.W, inner.H, p.offset.Sub(image.Pt(p.margins.left, p.margins.top)))
	}
	if p.margins == (margins{}) {
		m.Underlay(p.background)
	}
	return m
}

// backdrop is what fills the canvas around a picture.
type backdrop int

const (
	plainBackdrop backdrop = iota
	blurredBackdrop
	edgeBackdrop
)

func addMargins(m *raster.Image, p *plan) (_ *raster.Image, err error) {
	at := image.Pt(p.margins.left, p.margins.top)
	switch p.backdrop {
	case blurredBackdrop:
		m, err = overBlurredCopy(m, p.canvas, at)
	case edgeBackdrop:
		m = m.Spread(p.canvas.W, p.canvas.H, at)
	case plainBackdrop:
		m = m.Pad(p.canvas.W, p.canvas.H, at)
	}
	if err == nil {
		m.Underlay(p.background)
	}
	return m, err
}

// overBlurredCopy goes through a thumbnail, so the copy holds no detail on a canvas of any size.
func overBlurredCopy(m *raster.Image, canvas geometry.Dimensions, at image.Point) (*raster.Image, error) {
	const side, sigma = 48, 2
	whole := geometry.Rect{W: float64(m.W), H: float64(m.H)}
	covering := geometry.Resize(whole.Size(), canvas, geometry.Cover, true).Visible
	thumbnail := geometry.Resize(whole.Size(), geometry.Dimensions{W: side, H: side}, geometry.Contain, false).Picture
	blurred, err := vips.Blur(m.Scale(whole, thumbnail), sigma)
	if err != nil {
		return nil, err
	}
	small := geometry.Rect{W: float64(thumbnail.W), H: float64(thumbnail.H)}
	shown := geometry.Size{W: small.W * covering.W / whole.W, H: small.H * covering.H / whole.H}
	return blurred.Scale(small.Around(small.At(centre), shown), canvas).Overlay(m, at, 1), nil
}
