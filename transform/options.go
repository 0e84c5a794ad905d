package transform

import (
	"fmt"
	"image/color"
	"strconv"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/relative"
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
	// aspect is kept only while neither side is given.
	aspect  float64
	padding margins
	// relative, if set, stands for all of the above and for zoom.
	relative relative.Framing
	logBase  float64
	logCurve geometry.Curve

	orient       int
	trim         optional[trimming]
	flipX, flipY bool
	rotation     float64
	crop         cropKind
	cropRect     geometry.Rect
	cropFrame    geometry.Frame
	cropFit      bool
	gravity      gravity
	// zoom is 0 for none.
	zoom float64

	background    color.NRGBA
	backdrop      backdrop
	tone          tone
	pixelate      int
	blur, sharpen float64
	grayscale     bool
	frame         optional[int]

	watermark string
	// markOpacity multiplies its opacity, unless it is 0.
	markOpacity float64
	// mark is the named watermark itself, attached just before a render.
	mark *Watermark

	// fallback is the format for a client that accepts none of those that auto offers.
	format, fallback Format
	pass             formatSet
	// quality is 0 for quality=auto.
	quality                        int
	maxBytes, aimBytes             int
	progressive, lossless, palette bool
	metadata                       metadata

	// No URL can set these.
	describe, upgrade bool
	// trimmed is the part of the stored source that trim has left, once that is known.
	trimmed geometry.Rect
}

// IsOriginal reports whether no transform was asked for.
func (o Options) IsOriginal() bool { return o == Options{} }

// Negotiates reports whether the output format depends on what a client accepts.
func (o Options) Negotiates() bool { return o.format == formatAuto }

// boxed reports whether the picture is fitted to both a width and a height, or to a shape.
func (o Options) boxed() bool { return (o.width > 0 && o.height > 0 || o.aspect > 0) && o.logBase == 0 }

func (o Options) isRelative() bool { return o.relative != relative.Framing{} }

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
	r := o.cropRect
	add(o.width > 0, "width", o.width)
	add(o.height > 0, "height", o.height)
	add(o.mode != geometry.Cover, "resize", modes.name(o.mode))
	add(o.enlarge, "enlarge", true)
	add(o.aspect > 0, "aspect", o.aspect)
	add(o.padding != margins{}, "padding", o.padding.top, o.padding.right, o.padding.bottom, o.padding.left)
	add(o.isRelative(), "relative", o.relative)
	add(o.orient > 0, "orient", o.orient)
	add(o.trim.set, "trim", o.trim.value.threshold)
	add(o.trim.value.colour.set, "trim_color", hexOf(o.trim.value.colour.value))
	add(o.trim.value.equal != [2]bool{}, "trim_equal", flips.name(o.trim.value.equal))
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
	add(o.zoom > 0, "zoom", o.zoom)
	add(o.background.A > 0, "background", hexOf(o.background))
	add(o.backdrop != plainBackdrop, "background", backdrops.name(o.backdrop))
	for i, factor := range o.tone {
		add(factor.set, toneNames[i], factor.value)
	}
	add(o.pixelate > 0, "pixelate", o.pixelate)
	add(o.blur > 0, "blur", o.blur)
	add(o.sharpen > 0, "sharpen", o.sharpen)
	add(o.grayscale, "grayscale", true)
	add(o.frame.set, "frame", o.frame.value)
	add(o.watermark != "", "watermark", query.Escape(o.watermark))
	add(o.markOpacity > 0, "watermark_opacity", o.markOpacity)
	add(o.quality == autoQuality, "quality", "auto")
	add(o.quality != autoQuality && o.quality != defaultQuality, "quality", o.quality)
	add(o.maxBytes > 0, "max_bytes", o.maxBytes)
	add(o.describe, internalPrefix+"describe", true)
	add(o.upgrade, internalPrefix+"upgrade", true)
	add(o.aimBytes > 0, "aim_bytes", o.aimBytes)
	add(o.progressive, "progressive", true)
	add(o.lossless, "lossless", true)
	add(o.palette, "palette", true)
	add(o.metadata != serversMetadata, "metadata", metadataKinds.name(o.metadata))
	add(o.pass != 0, "pass", o.pass)
	add(o.fallback != "", "format_fallback", o.fallback)
	add(o.format != formatAuto || len(pairs) == 0, "format", o.format)
	return strings.Join(pairs, "&")
}

func hexOf(c color.NRGBA) string { return fmt.Sprintf("%02x%02x%02x%02x", c.R, c.G, c.B, c.A) }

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
