package effect

import (
	"image"
	"image/color"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/pixel/raster"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

// Extend puts the image on a transparent canvas, as far as the margins.
type Extend struct{}

// Traits leaves alpha and memory to [Margins], which is in every plan that has this step, and knows the backdrop.
func (Extend) Traits() Traits { return Traits{Order: stageCanvas} }

func (Extend) Apply(m *raster.Image, o Output) (*raster.Image, error) {
	inner := geometry.Dimensions{W: o.Canvas.W - o.Margins.Across(), H: o.Canvas.H - o.Margins.Down()}
	if inner == o.Image {
		return m, nil
	}
	return m.Pad(inner.W, inner.H, o.Offset.Sub(image.Pt(o.Margins.Left, o.Margins.Top))), nil
}

// Backdrop is what fills the canvas around an image.
type Backdrop int

// The backdrops.
const (
	PlainBackdrop Backdrop = iota
	BlurredBackdrop
	EdgeBackdrop
)

// Margins adds the rest of the canvas, which the filters do not touch.
type Margins struct{ Backdrop Backdrop }

func (s Margins) Traits() Traits {
	return Traits{Order: stageMargins, Copies: 2, AddsChannel: true, AddsAlpha: s.Backdrop == PlainBackdrop}
}

func (s Margins) Apply(m *raster.Image, o Output) (*raster.Image, error) {
	at := image.Pt(o.Margins.Left, o.Margins.Top)
	switch {
	case o.Margins == layout.Margins{}:
		return m, nil
	case s.Backdrop == BlurredBackdrop:
		return overBlurredCopy(m, o.Canvas, at)
	case s.Backdrop == EdgeBackdrop:
		return m.Spread(o.Canvas.W, o.Canvas.H, at), nil
	}
	return m.Pad(o.Canvas.W, o.Canvas.H, at), nil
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
	return blurred.Scale(small.Around(small.At(geometry.Point{X: 0.5, Y: 0.5}), shown), canvas).Overlay(m, at, 1), nil
}

// Background puts a colour behind whatever is transparent, as soon as the canvas is complete.
type Background struct {
	Colour       color.NRGBA
	AfterMargins bool
}

func (b Background) Traits() Traits {
	if b.AfterMargins {
		return Traits{Order: stageMargins + 10}
	}
	return Traits{Order: stageCanvas + 10}
}

func (b Background) Apply(m *raster.Image, _ Output) (*raster.Image, error) {
	m.Underlay(b.Colour)
	return m, nil
}
