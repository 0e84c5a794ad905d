package transform

import (
	"fmt"
	"image/color"
	"math"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/relative"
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

func wholeWithin(low, high float64) func(string) (int, bool) {
	return func(text string) (int, bool) {
		value, ok := numberWithin(text, "", low, high)
		return int(value), ok && value == math.Trunc(value)
	}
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
	field("aspect ar", "a shape such as 16:9 or 1.5, from 1:1000 to 1000:1", parseAspect,
		func(d *draft) *float64 { return &d.aspect }),
	field("padding", "one to four numbers of pixels, as in CSS", parseMargins,
		func(d *draft) *margins { return &d.padding }),
	field("relative", "a framing as refract explain prints it", relative.Parse,
		func(d *draft) *relative.Framing { return &d.relative }),
	field("zoom", "a number from 1 to 10", within("x", 1, 10), func(d *draft) *float64 { return &d.zoom }),
	field("orient", "an EXIF orientation from 1 to 8", wholeWithin(1, 8), func(d *draft) *int { return &d.orient }),
	{"trim", "true, or a threshold from 0 to 255", setTrim},
	{"trim_color", "a hex colour or a CSS colour name", func(d *draft, value string) bool {
		colour, ok := parseColour(value)
		d.trim.value.colour = some(colour)
		return ok
	}},
	choice("trim_equal", flips, func(d *draft) *[2]bool { return &d.trim.value.equal }),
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
	{"background", "a hex colour (RGB or RGBA), a CSS colour name, blur or edge", setBackground},
	toneFactor(brightness, 0),
	toneFactor(contrast, 0),
	toneFactor(saturation, 0),
	toneFactor(gamma, 0.1),
	field("pixelate", "a block size in pixels", parseSide, func(d *draft) *int { return &d.pixelate }),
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
	field("aim_bytes", "a size of 500 bytes or more, such as 50000 or 50kb", parseByteCount,
		func(d *draft) *int { return &d.aimBytes }),
	choice("progressive", booleans, func(d *draft) *bool { return &d.progressive }),
	choice("lossless", booleans, func(d *draft) *bool { return &d.lossless }),
	choice("palette", booleans, func(d *draft) *bool { return &d.palette }),
	choice("metadata", metadataKinds, func(d *draft) *metadata { return &d.metadata }),
	field("pass", "a list of formats, such as svg,gif", parseFormatSet, func(d *draft) *formatSet { return &d.pass }),
	choice("format_fallback", fallbacks, func(d *draft) *Format { return &d.fallback }),
	{"watermark", "a name", func(d *draft, value string) bool {
		d.watermark = value
		return true
	}},
	field("watermark_opacity", "a factor from 0.001 to 1", within("", 0.001, 1),
		func(d *draft) *float64 { return &d.markOpacity }),
	choice(internalPrefix+"describe", booleans, func(d *draft) *bool { return &d.describe }),
	choice(internalPrefix+"upgrade", booleans, func(d *draft) *bool { return &d.upgrade }),
}

func setBackground(d *draft, value string) (ok bool) {
	d.background = color.NRGBA{}
	if d.backdrop, ok = backdrops.parse(value); !ok {
		d.background, ok = parseColour(value)
	}
	return ok
}

func toneFactor(which int, lowest float64) parameter {
	accepts := fmt.Sprintf("a factor from %g to 10, of which 1 changes nothing", lowest)
	return parameter{toneNames[which], accepts, func(d *draft, value string) bool {
		factor, ok := number(value, "%")
		if strings.HasSuffix(value, "%") {
			factor /= 100
		}
		d.tone[which] = some(factor)
		return ok && factor >= lowest && factor <= 10
	}}
}

// setTrim reads 1 as true, as it does for any switch, and 0 as false.
func setTrim(d *draft, value string) bool {
	const usualThreshold = 10
	var ok bool
	if d.trim.set, ok = booleans.parse(value); ok {
		d.trim.value.threshold = usualThreshold
		return true
	}
	threshold, ok := numberWithin(value, "", 0, 255)
	// Levels are whole, so the half changes nothing, and keeps a threshold from reading back as a switch.
	if threshold = math.Floor(threshold); threshold < 2 {
		threshold += 0.5
	}
	d.trim.set, d.trim.value.threshold = true, threshold
	return ok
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
