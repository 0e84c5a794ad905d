package transform

import (
	"image/color"
	"strings"

	"github.com/refract/refract/geometry"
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
	// autoFormats, if set, lists what auto may pick in place of the server's formats.
	autoFormats string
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
	pairs := o.pairs(classFraming, classLook, classEncoding)
	if pairs == nil {
		// An empty query would ask for the original.
		pairs = []string{"format=auto"}
	}
	return strings.Join(append(pairs, o.pairs(classDelivery)...), "&")
}
