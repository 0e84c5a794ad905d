package transform

import (
	"image/color"
	"math"

	"github.com/refract/refract/geometry"
)

// draft is Options while parameters are applied, with those that fold into others.
type draft struct {
	Options
	dpr              float64
	focus            optional[geometry.Point]
	offsetX, offsetY optional[float64]
	preset           string
}

func newDraft() draft {
	return draft{Options: Options{format: formatAuto, quality: defaultQuality, gravity: gravity{at: centre}}, dpr: 1}
}

// finish folds and drops parameters so that equal transforms share a cache
// entry. Options that it has returned pass through it again without an error.
func (d draft) finish(maxSide int) (Options, error) {
	if err := d.settleSize(maxSide); err != nil {
		return Options{}, err
	}
	if err := d.settleFocus(); err != nil {
		return Options{}, err
	}
	d.dropIdleFraming()
	d.dropIdleEffects()
	d.dropIdleEncoding()
	return d.Options, nil
}

func (d *draft) settleSize(maxSide int) error {
	if d.isRelative() {
		d.width, d.height, d.aspect, d.logBase, d.zoom = 0, 0, 0, 0, 0
		d.enlarge, d.padding = false, margins{}
	}
	pixels := func(length float64) int { return max(1, int(math.Round(length))) }
	for _, side := range []*int{&d.width, &d.height} {
		if *side > 0 {
			*side = pixels(float64(*side) * d.dpr)
		}
	}
	hasBoth := d.width > 0 && d.height > 0
	if d.aspect > 0 && !hasBoth {
		// The shape is what was asked for, so it holds for a small source too.
		if d.mode == geometry.Cover {
			d.mode = geometry.Min
		}
		if d.width > 0 {
			d.height = pixels(float64(d.width) / d.aspect)
		} else if d.height > 0 {
			d.width = pixels(float64(d.height) * d.aspect)
		}
	}
	if d.width > 0 {
		d.aspect = 0
	}
	d.padding = d.padding.times(d.dpr)
	switch {
	case d.width > maxSide:
		return refuse(BadParameter, "width, times dpr, must be from 1 to %d (max-side)", maxSide)
	case d.height > maxSide:
		return refuse(BadParameter, "height, times dpr, must be from 1 to %d (max-side)", maxSide)
	case max(d.padding.across(), d.padding.down()) > maxSide:
		return refuse(BadParameter, "padding, times dpr, must come to at most %d on each axis (max-side)", maxSide)
	}
	return nil
}

func (d *draft) settleFocus() error {
	switch {
	case d.focus.set:
		d.gravity = gravity{at: d.focus.value}
	case d.gravity.finder == byOffsets:
		at := geometry.Point{X: d.offsetX.value, Y: d.offsetY.value}
		if !d.offsetX.set || !d.offsetY.set || !isShare(at.X) || !isShare(at.Y) {
			return refuse(BadParameter, "gravity=fp needs x_offset and y_offset, each from 0 to 1")
		}
		d.gravity = gravity{at: at}
	}
	return nil
}

func (o *Options) dropIdleFraming() {
	if o.logBase == 0 {
		o.logCurve = geometry.LogCurve
	}
	if !o.boxed() {
		o.mode, o.aspect = geometry.Cover, 0
	}
	if o.mode == geometry.Min && o.enlarge && o.aspect == 0 {
		o.mode = geometry.Cover
	}
	if o.zoom == 1 {
		o.zoom = 0
	}
	followsFocus := o.relative.CropAt.OnFocus || o.relative.CutAt.OnFocus
	cuts := o.crop == cropSquare || o.cutsToBox() || o.zoom > 0 || followsFocus
	placesInPadding := o.mode == geometry.Pad && o.gravity.finder == fixedPoint
	if !cuts && !placesInPadding {
		o.gravity = gravity{at: centre}
	}
	if o.crop != cropRect {
		o.cropRect = geometry.Rect{}
		o.cropFrame = geometry.Frame{}
		o.cropFit = false
	}
	if !o.trim.set {
		o.trim.value = trimming{}
	}
}

func (o Options) cutsToBox() bool {
	return o.boxed() && (o.mode == geometry.Cover || o.mode == geometry.Min)
}

func (o *Options) dropIdleEffects() {
	if o.background.A == 0 {
		o.background = color.NRGBA{}
	}
	if o.markOpacity == 1 || o.watermark == "" {
		o.markOpacity = 0
	}
	if o.pixelate == 1 {
		o.pixelate = 0
	}
	for i, factor := range o.tone {
		if factor.value == 1 {
			o.tone[i] = optional[float64]{}
		}
	}
}

func (o *Options) dropIdleEncoding() {
	isFixed := o.format.Writable()
	if o.format == PNG || o.format == GIF {
		o.lossless = false
		o.quality = defaultQuality
	}
	if o.lossless {
		o.quality = defaultQuality
	}
	o.progressive = o.progressive && (o.format == JPEG || !isFixed)
	o.palette = o.palette && (o.format == PNG || !isFixed)
	if o.format != formatAuto || o.fallback == formatOrigin {
		o.fallback = ""
	}
	if o.format != formatAuto {
		o.autoFormats = ""
	}
	if o.maxBytes > 0 {
		o.aimBytes = 0
	}
}
