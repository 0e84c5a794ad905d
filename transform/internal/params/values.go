// Package params has the table of URL parameters, and the values that they are parsed into.
package params

import (
	"image/color"
	"math"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
)

// Values is a parsed transform. Spellings of one transform give equal Values. The zero value asks for none.
type Values struct {
	// Relative, if set, takes the place of Box.
	Box      layout.Box
	Relative layout.Relative

	Orient       int
	Trim         Optional[Trim]
	FlipX, FlipY bool
	Rotation     float64
	Crop         CropKind
	CropRect     geometry.Rect
	CropFrame    geometry.Frame
	CropFit      bool
	Gravity      Gravity
	Frame        Optional[int]

	Background color.NRGBA
	Backdrop   effect.Backdrop
	Effects    effect.Set
	// Watermark is a name. WatermarkOpacity multiplies its opacity, unless it is 0.
	Watermark        string
	WatermarkOpacity float64

	// Fallback is the format for a client that accepts none of those that auto offers.
	Format, Fallback format.Name
	Pass             formatSet
	// AutoFormats, if set, lists what auto may pick in place of the server's formats.
	AutoFormats                    string
	Quality, MaxBytes, AimBytes    int
	Progressive, Lossless, Palette bool
	Metadata                       Metadata
}

// Default has the default of every parameter.
var Default = Values{Format: format.Auto, Quality: encode.DefaultQuality, Gravity: Gravity{At: centre}}

// Optional is a value that has no natural way to say "not given".
type Optional[T any] struct {
	Value T
	Set   bool
}

// Some returns a value that is set.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// CropKind is the form of the parameter crop. Zero is the largest upright part of the image.
type CropKind int

// The kinds of crop.
const (
	CropDefault CropKind = iota
	CropRect
	CropSquare
	CropFull
)

// Gravity is a place to keep in view, or a way to find one.
type Gravity struct {
	At     geometry.Point
	Finder Finder
}

// Finder is a way to find a [Gravity]'s place.
type Finder int

// The finders.
const (
	FixedPoint Finder = iota
	// byOffsets takes the point from the x_offset and y_offset parameters.
	byOffsets
	ByAttention
	ByFace
)

var centre = geometry.Point{X: 0.5, Y: 0.5}

// Trim cuts off borders of one colour.
type Trim struct {
	Threshold float64
	// Colour is that of the top-left corner, unless it is set.
	Colour Optional[color.NRGBA]
	// Equal cuts as much from the left as from the right, and from the top as from the bottom, as the source is stored.
	Equal [2]bool
}

// Metadata says what of a source's metadata is kept.
type Metadata int

// What can be kept. DefaultMetadata leaves that to the server's settings.
const (
	DefaultMetadata Metadata = iota
	NoMetadata
	CopyrightMetadata
)

func (v Values) isRelative() bool { return v.Relative != layout.Relative{} }

// Layout returns how the image is sized and placed.
func (v Values) Layout() layout.Spec {
	if v.isRelative() {
		return v.Relative
	}
	return v.Box
}

// String returns the canonical query, which parses back to the same Values.
func (v Values) String() string {
	if v == (Values{}) {
		return ""
	}
	pairs := v.pairs(classFraming, classLook, classEncoding)
	if pairs == nil {
		// An empty query would ask for the original.
		pairs = []string{"format=auto"}
	}
	return strings.Join(append(pairs, v.pairs(classDelivery)...), "&")
}

// Edited passes a change through the parser's own folding, so that the result
// shares a cache entry with its URL. The original becomes a render in its own format.
func (v Values) Edited(change func(*Values)) Values {
	if v == (Values{}) {
		v = Default
		v.Format = format.Origin
	}
	change(&v)
	v, _ = draft{Values: v, dpr: 1}.finish(math.MaxInt)
	return v
}

// Framing returns as much as chooses and sizes a part of the image.
func (v Values) Framing() Values {
	if v == (Values{}) {
		return Default
	}
	framing, _ := ParseCanonical(strings.Join(append(v.pairs(classFraming), "format=auto"), "&"))
	return framing
}

// Reframes reports whether a parameter is set that could put a forced watermark over other pixels.
func (v Values) Reframes() bool { return v.endangersWatermark(classFraming) }

// Repaints reports whether a parameter is set that could flatten the pixels under a forced watermark.
func (v Values) Repaints() bool { return v.endangersWatermark(classLook) }

// Fitted returns the values of a plain still that fits a box. A side that is 0 is unbounded.
func Fitted(box geometry.Dimensions, frame int) Values {
	v := Default
	v.Box = layout.Box{Width: box.W, Height: box.H, Mode: geometry.Contain}
	v.Format, v.Frame = format.PNG, Some(frame)
	return v
}

// Preview returns the values that show, within a square, the part of the image that the gravity refers to.
func (v Values) Preview(side int) Values {
	p := Fitted(geometry.Dimensions{W: side, H: side}, v.Frame.Value)
	p.Format = format.JPEG
	p.Orient, p.FlipX, p.FlipY, p.Rotation = v.Orient, v.FlipX, v.FlipY, v.Rotation
	if v.isRelative() {
		p.Relative = v.Relative.Subject()
		p.Relative.Box = layout.Pair{X: float64(side), Y: float64(side)}
	}
	if v.Crop != CropSquare {
		p.Crop, p.CropRect, p.CropFrame, p.CropFit = v.Crop, v.CropRect, v.CropFrame, v.CropFit
	}
	return p
}
