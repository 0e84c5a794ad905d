package transform

import (
	"math"
	"strings"

	"github.com/refract/refract/geometry"
)

// parameter is one name of the query. set gets the value in lower case and
// reports whether it is one of those that accepts describes.
type parameter struct {
	names   string
	accepts string
	set     func(d *draft, value string) bool
}

func (p *parameter) name() string { return strings.Fields(p.names)[0] }

// field describes a parameter that is parsed into a single field.
func field[T any](names, accepts string, parse func(string) (T, bool), at func(*draft) *T) parameter {
	return parameter{names, accepts, func(d *draft, value string) (ok bool) {
		*at(d), ok = parse(value)
		return ok
	}}
}

func choice[T comparable](names string, words keywords[T], at func(*draft) *T) parameter {
	return field(names, words.String(), words.parse, at)
}

func within(unit string, low, high float64) func(string) (float64, bool) {
	return func(text string) (float64, bool) { return numberWithin(text, unit, low, high) }
}

// sigma lets 0 turn an effect off, and lifts values too small to filter with.
func sigma(high float64) func(string) (float64, bool) {
	return func(text string) (float64, bool) {
		value, ok := numberWithin(text, "px", 0, high)
		if value > 0 {
			value = max(value, 0.1)
		}
		return value, ok
	}
}

func parseOffset(text string) (optional[float64], bool) {
	value, ok := number(text, "")
	return some(value), ok
}

// internalPrefix marks parameters that only [ParseCanonical] reads.
const internalPrefix = "_"

var parameters = []parameter{
	field("width w", "a number of pixels", parseSide, func(d *draft) *int { return &d.width }),
	field("height h", "a number of pixels", parseSide, func(d *draft) *int { return &d.height }),
	choice("resize", modes, func(d *draft) *geometry.Mode { return &d.mode }),
	choice("enlarge", booleans, func(d *draft) *bool { return &d.enlarge }),
	field("dpr", "a number from 0.5 to 4", within("x", 0.5, 4), func(d *draft) *float64 { return &d.dpr }),
	field("quality q", "a number from 1 to 100, or auto", parseQuality, func(d *draft) *int { return &d.quality }),
	choice("format", formats, func(d *draft) *Format { return &d.format }),
	field("rotation rotate", "a number of degrees", parseAngle, func(d *draft) *float64 { return &d.rotation }),
	{"crop", "x,y,w,h with w and h above 0, square or full", setCrop},
	choice("crop_unit", units, func(d *draft) *geometry.Unit { return &d.cropFrame.Unit }),
	choice("crop_origin", origins, func(d *draft) *geometry.Origin { return &d.cropFrame.Origin }),
	field("crop_view", "a width of 1 pixel or more", within("px", 1, maxMagnitude),
		func(d *draft) *float64 { return &d.cropFrame.ViewWidth }),
	choice("crop_fit", booleans, func(d *draft) *bool { return &d.cropFit }),
	field("logscale", "a number above 1", within("", math.Nextafter(1, 2), maxMagnitude),
		func(d *draft) *float64 { return &d.logBase }),
	choice("logscale_curve", curves, func(d *draft) *geometry.Curve { return &d.logCurve }),
	{"flip", flips.String(), func(d *draft, value string) bool {
		flip, ok := flips.parse(value)
		d.flipX, d.flipY = flip[0], flip[1]
		return ok
	}},
	choice("gravity", gravities, func(d *draft) *gravity { return &d.gravity }),
	{"focus", "fx,fy, each from 0 to 1", func(d *draft, value string) bool {
		d.focus.set = true
		at := &d.focus.value
		return numbers(value, "", &at.X, &at.Y) && isShare(at.X) && isShare(at.Y)
	}},
	field("x_offset", "a number", parseOffset, func(d *draft) *optional[float64] { return &d.offsetX }),
	field("y_offset", "a number", parseOffset, func(d *draft) *optional[float64] { return &d.offsetY }),
	{"background", "a hex colour (RGB or RGBA) or a CSS colour name", func(d *draft, value string) (ok bool) {
		d.background, ok = parseColour(value)
		return ok
	}},
	field("blur", "a sigma from 0 to 1000", sigma(1000), func(d *draft) *float64 { return &d.blur }),
	field("sharpen", "a sigma from 0 to 10", sigma(10), func(d *draft) *float64 { return &d.sharpen }),
	choice("grayscale greyscale", booleans, func(d *draft) *bool { return &d.grayscale }),
	{"frame", "a whole number from 0", func(d *draft, value string) bool {
		index, ok := numberWithin(value, "", 0, maxMagnitude)
		d.frame = some(int(index))
		return ok && index == math.Trunc(index)
	}},
	{"preset", "a name", func(d *draft, value string) bool {
		d.preset = value
		return true
	}},
	field("max_bytes", "a size of 500 bytes or more, such as 50000 or 50kb", parseByteCount,
		func(d *draft) *int { return &d.maxBytes }),
	{"watermark", "a name", func(d *draft, value string) bool {
		d.watermark = value
		return true
	}},
	choice(internalPrefix+"describe", booleans, func(d *draft) *bool { return &d.describe }),
	choice(internalPrefix+"palette", booleans, func(d *draft) *bool { return &d.palette }),
}

func setCrop(d *draft, value string) bool {
	if kind, ok := namedCrops.parse(value); ok {
		d.crop = kind
		return true
	}
	// A smaller side would vanish in rounding, in any unit.
	const smallest = 1e-6
	d.crop = cropRect
	r := &d.cropRect
	return numbers(value, "px", &r.X, &r.Y, &r.W, &r.H) && r.W >= smallest && r.H >= smallest
}

var parametersByName = func() map[string]*parameter {
	byName := map[string]*parameter{}
	for i, p := range parameters {
		for name := range strings.FieldsSeq(p.names) {
			byName[name] = &parameters[i]
		}
	}
	return byName
}()
