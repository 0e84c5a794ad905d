package layout

import (
	"image"

	"github.com/refract/refract/geometry"
)

// Box is zoom, fit and pad, in that order. A number that is 0 is unset.
type Box struct {
	Zoom          float64
	Width, Height int
	// Aspect is a shape for the image at its own scale, in place of both sides.
	Aspect  float64
	Mode    geometry.Mode
	Enlarge bool
	// LogBase sizes the image on LogCurve. The sides are then only bounds.
	LogBase  float64
	LogCurve geometry.Curve
	Padding  Margins
}

// HasShape reports whether the image is fitted to both a width and a height, or to an aspect.
func (b Box) HasShape() bool { return (b.Width > 0 && b.Height > 0 || b.Aspect > 0) && b.LogBase == 0 }

// Cuts reports whether the fit can cut something off.
func (b Box) Cuts() bool { return b.HasShape() && (b.Mode == geometry.Cover || b.Mode == geometry.Min) }

// Resolve is part of [Spec].
func (b Box) Resolve(s Source) Layout {
	region := s.Region
	if b.Zoom > 0 {
		region = region.Around(s.Focus, geometry.Size{W: region.W / b.Zoom, H: region.H / b.Zoom})
	}
	fitted := b.fit(region.Size(), s.Scalable)
	free := Pair{float64(fitted.Canvas.W - fitted.Picture.W), float64(fitted.Canvas.H - fitted.Picture.H)}
	visible := region.Around(s.Focus, fitted.Visible)
	return Layout{
		Visible: visible,
		Shown:   geometry.Size{W: visible.W / s.Whole.W, H: visible.H / s.Whole.H},
		Image:   fitted.Picture,
		Canvas:  geometry.Dimensions{W: fitted.Canvas.W + b.Padding.Across(), H: fitted.Canvas.H + b.Padding.Down()},
		Offset:  image.Pt(b.Padding.Left+int(s.Gravity.X*free.X), b.Padding.Top+int(s.Gravity.Y*free.Y)),
		Margins: b.Padding,
	}
}

func (b Box) fit(region geometry.Size, scalable bool) geometry.Layout {
	box := geometry.Dimensions{W: b.Width, H: b.Height}
	if b.Aspect > 0 {
		width := min(region.W, region.H*b.Aspect)
		if b.Mode == geometry.Pad || b.Mode == geometry.Contain {
			width = max(region.W, region.H*b.Aspect)
		}
		box = Pair{width, width / b.Aspect}.dimensions()
	}
	if b.LogBase == 0 {
		return geometry.Resize(region, box, b.Mode, b.Enlarge || scalable)
	}
	fitted := geometry.Resize(b.LogCurve.Scale(region, b.LogBase).Size(), box, geometry.Contain, false)
	fitted.Visible = region
	return fitted
}
