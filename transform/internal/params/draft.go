package params

import (
	"image/color"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
	"github.com/refract/refract/transform/internal/refusal"
)

// draft is Values while parameters are applied, with those that fold into others.
type draft struct {
	Values
	dpr              float64
	focus            Optional[geometry.Point]
	offsetX, offsetY Optional[float64]
	preset           string
}

func newDraft() draft { return draft{Values: Default, dpr: 1} }

// finish folds and drops parameters so that equal transforms share a cache
// entry. Values that it has returned pass through it again without an error.
func (d draft) finish(maxSide int) (Values, error) {
	if err := d.resolveSize(maxSide); err != nil {
		return Values{}, err
	}
	if err := d.resolveFocus(); err != nil {
		return Values{}, err
	}
	d.dropUnusedFraming()
	d.dropUnusedEffects()
	d.dropUnusedEncoding()
	return d.Values, nil
}

func (d *draft) resolveSize(maxSide int) error {
	if d.isRelative() {
		d.Box = layout.Box{}
	}
	pixels := func(length float64) int { return max(1, int(math.Round(length))) }
	for _, side := range []*int{&d.Box.Width, &d.Box.Height} {
		if *side > 0 {
			*side = pixels(float64(*side) * d.dpr)
		}
	}
	hasBoth := d.Box.Width > 0 && d.Box.Height > 0
	if d.Box.Aspect > 0 && !hasBoth {
		// The shape is what was asked for, so it holds for a small source too.
		if d.Box.Mode == geometry.Cover {
			d.Box.Mode = geometry.Min
		}
		if d.Box.Width > 0 {
			d.Box.Height = pixels(float64(d.Box.Width) / d.Box.Aspect)
		} else if d.Box.Height > 0 {
			d.Box.Width = pixels(float64(d.Box.Height) * d.Box.Aspect)
		}
	}
	if d.Box.Width > 0 {
		d.Box.Aspect = 0
	}
	d.Box.Padding = d.Box.Padding.Times(d.dpr)
	switch {
	case d.Box.Width > maxSide:
		return refusal.New(refusal.BadParameter, "width, times dpr, must be from 1 to %d (max-side)", maxSide)
	case d.Box.Height > maxSide:
		return refusal.New(refusal.BadParameter, "height, times dpr, must be from 1 to %d (max-side)", maxSide)
	case max(d.Box.Padding.Across(), d.Box.Padding.Down()) > maxSide:
		return refusal.New(refusal.BadParameter,
			"padding, times dpr, must come to at most %d on each axis (max-side)", maxSide)
	}
	return nil
}

func (d *draft) resolveFocus() error {
	switch {
	case d.focus.Set:
		d.Gravity = Gravity{At: d.focus.Value}
	case d.Gravity.Finder == byOffsets:
		at := geometry.Point{X: d.offsetX.Value, Y: d.offsetY.Value}
		if !d.offsetX.Set || !d.offsetY.Set || !isShare(at.X) || !isShare(at.Y) {
			return refusal.New(refusal.BadParameter, "gravity=fp needs x_offset and y_offset, each from 0 to 1")
		}
		d.Gravity = Gravity{At: at}
	}
	return nil
}

func (v *Values) dropUnusedFraming() {
	if v.Box.LogBase == 0 {
		v.Box.LogCurve = geometry.LogCurve
	}
	if !v.Box.HasShape() {
		v.Box.Mode, v.Box.Aspect = geometry.Cover, 0
	}
	if v.Box.Mode == geometry.Min && v.Box.Enlarge && v.Box.Aspect == 0 {
		v.Box.Mode = geometry.Cover
	}
	if v.Box.Zoom == 1 {
		v.Box.Zoom = 0
	}
	followsFocus := v.Relative.CropAt.OnFocus || v.Relative.CutAt.OnFocus
	cuts := v.Crop == CropSquare || v.Box.Cuts() || v.Box.Zoom > 0 || followsFocus
	placesInPadding := v.Box.Mode == geometry.Pad && v.Gravity.Finder == FixedPoint
	if !cuts && !placesInPadding {
		v.Gravity = Gravity{At: centre}
	}
	if v.Crop != CropRect {
		v.CropRect = geometry.Rect{}
		v.CropFrame = geometry.Frame{}
		v.CropFit = false
	}
	if !v.Trim.Set {
		v.Trim.Value = Trim{}
	}
}

func (v *Values) dropUnusedEffects() {
	if v.Background.A == 0 {
		v.Background = color.NRGBA{}
	}
	if v.WatermarkOpacity == 1 || v.Watermark == "" {
		v.WatermarkOpacity = 0
	}
}

func (v *Values) dropUnusedEncoding() {
	isFixed := encode.For(v.Format).Exists()
	if v.Format == format.PNG || v.Format == format.GIF {
		v.Lossless = false
		v.Quality = encode.DefaultQuality
	}
	if v.Lossless {
		v.Quality = encode.DefaultQuality
	}
	v.Progressive = v.Progressive && (v.Format == format.JPEG || !isFixed)
	v.Palette = v.Palette && (v.Format == format.PNG || !isFixed)
	if v.Format != format.Auto || v.Fallback == format.Origin {
		v.Fallback = ""
	}
	if v.Format != format.Auto {
		v.AutoFormats = ""
	}
	if v.MaxBytes > 0 {
		v.AimBytes = 0
	}
}
