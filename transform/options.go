package transform

import (
	"fmt"
	"image/color"
	"math"
	"strconv"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/query"
)

const (
	defaultQuality = 80
	autoQuality    = 0
)

type cropKind int

const (
	cropDefault cropKind = iota
	cropRect
	cropSquare
	cropFull
)

// gravity is a place to keep in view, or a way to find one.
type gravity struct {
	at     geometry.Point
	finder finder
}

type finder int

const (
	fixedPoint finder = iota
	// byOffsets takes the point from the x_offset and y_offset parameters.
	byOffsets
	byAttention
	byFace
)

var centre = geometry.Point{X: 0.5, Y: 0.5}

// optional is a value that has no natural way to say "not given".
type optional[T any] struct {
	value T
	set   bool
}

func some[T any](value T) optional[T] { return optional[T]{value, true} }

// Options is a parsed transform, made by a [Parser]. Spellings of one transform
// give equal Options. The zero value asks for the original.
type Options struct {
	width, height int
	mode          geometry.Mode
	enlarge       bool
	logBase       float64
	logCurve      geometry.Curve

	flipX, flipY bool
	rotation     float64
	crop         cropKind
	cropRect     geometry.Rect
	cropFrame    geometry.Frame
	cropFit      bool
	gravity      gravity

	background    color.NRGBA
	blur, sharpen float64
	grayscale     bool
	frame         optional[int]

	watermark string
	// mark is the named watermark itself, attached just before a render.
	mark *Watermark

	format Format
	// quality is 0 for quality=auto.
	quality  int
	maxBytes int
	// No URL can set these two.
	describe, palette bool
}

// IsOriginal reports whether no transform was asked for.
func (o Options) IsOriginal() bool { return o == Options{} }

// Negotiates reports whether the output format depends on what a client accepts.
func (o Options) Negotiates() bool { return o.format == formatAuto }

// boxed reports whether the picture is fitted to both a width and a height.
func (o Options) boxed() bool { return o.width > 0 && o.height > 0 && o.logBase == 0 }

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

// finish folds and drops parameters so that equal transforms share a cache entry.
func (d draft) finish(maxSide int) (Options, error) {
	o := d.Options
	for i, side := range []*int{&o.width, &o.height} {
		if *side > 0 {
			*side = max(1, int(math.Round(float64(*side)*d.dpr)))
		}
		if *side > maxSide {
			name := []string{"width", "height"}[i]
			return Options{}, refuse(BadParameter, "%s, times dpr, must be from 1 to %d (max-side)", name, maxSide)
		}
	}
	switch {
	case d.focus.set:
		o.gravity = gravity{at: d.focus.value}
	case o.gravity.finder == byOffsets:
		at := geometry.Point{X: d.offsetX.value, Y: d.offsetY.value}
		if !d.offsetX.set || !d.offsetY.set || !isShare(at.X) || !isShare(at.Y) {
			return Options{}, refuse(BadParameter, "gravity=fp needs x_offset and y_offset, each from 0 to 1")
		}
		o.gravity = gravity{at: at}
	}
	if o.logBase == 0 {
		o.logCurve = geometry.LogCurve
	}
	if !o.boxed() {
		o.mode = geometry.Cover
	}
	cuts := o.crop == cropSquare || (o.boxed() && o.mode == geometry.Cover)
	placesInPadding := o.mode == geometry.Pad && o.gravity.finder == fixedPoint
	if !cuts && !placesInPadding {
		o.gravity = gravity{at: centre}
	}
	if o.crop != cropRect {
		o.cropRect = geometry.Rect{}
		o.cropFrame = geometry.Frame{}
		o.cropFit = false
	}
	if o.background.A == 0 {
		o.background = color.NRGBA{}
	}
	if o.format == PNG || o.format == GIF {
		o.quality = defaultQuality
	}
	return o, nil
}

// String returns the canonical query, which parses back to the same Options.
func (o Options) String() string {
	if o.IsOriginal() {
		return ""
	}
	var pairs []string
	add := func(given bool, name string, values ...any) {
		if given {
			pairs = append(pairs, name+"="+joinValues(values))
		}
	}
	r, b := o.cropRect, o.background
	add(o.width > 0, "width", o.width)
	add(o.height > 0, "height", o.height)
	add(o.mode != geometry.Cover, "resize", modes.name(o.mode))
	add(o.enlarge, "enlarge", true)
	add(o.logBase > 0, "logscale", o.logBase)
	add(o.logCurve != geometry.LogCurve, "logscale_curve", curves.name(o.logCurve))
	add(o.flipX || o.flipY, "flip", flips.name([2]bool{o.flipX, o.flipY}))
	add(o.rotation != 0, "rotation", o.rotation)
	add(o.crop == cropRect, "crop", r.X, r.Y, r.W, r.H)
	add(o.crop > cropRect, "crop", namedCrops.name(o.crop))
	add(o.cropFrame.Origin != geometry.OriginBox, "crop_origin", origins.name(o.cropFrame.Origin))
	add(o.cropFrame.Unit != geometry.Pixels, "crop_unit", units.name(o.cropFrame.Unit))
	add(o.cropFrame.ViewWidth > 0, "crop_view", o.cropFrame.ViewWidth)
	add(o.cropFit, "crop_fit", true)
	add(o.gravity.finder != fixedPoint, "gravity", gravities.name(o.gravity))
	add(o.gravity.finder == fixedPoint && o.gravity.at != centre, "focus", o.gravity.at.X, o.gravity.at.Y)
	add(b.A > 0, "background", fmt.Sprintf("%02x%02x%02x%02x", b.R, b.G, b.B, b.A))
	add(o.blur > 0, "blur", o.blur)
	add(o.sharpen > 0, "sharpen", o.sharpen)
	add(o.grayscale, "grayscale", true)
	add(o.frame.set, "frame", o.frame.value)
	add(o.watermark != "", "watermark", query.Escape(o.watermark))
	add(o.quality == autoQuality, "quality", "auto")
	add(o.quality != autoQuality && o.quality != defaultQuality, "quality", o.quality)
	add(o.maxBytes > 0, "max_bytes", o.maxBytes)
	add(o.describe, internalPrefix+"describe", true)
	add(o.palette, internalPrefix+"palette", true)
	add(o.format != formatAuto || len(pairs) == 0, "format", o.format)
	return strings.Join(pairs, "&")
}

func joinValues(values []any) string {
	texts := make([]string, len(values))
	for i, value := range values {
		if number, ok := value.(float64); ok {
			// An exponent's "+" would read back as a space.
			texts[i] = strconv.FormatFloat(number, 'f', -1, 64)
		} else {
			texts[i] = fmt.Sprint(value)
		}
	}
	return strings.Join(texts, ",")
}
