package transform

import (
	"fmt"
	"image/color"
	"math"
	"strings"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/relative"
)

// internalPrefix marks parameters that only [ParseCanonical] reads.
const internalPrefix = "_"

const byteCount = "a size of 500 bytes or more, such as 50000 or 50kb"

// parameters has every parameter of a URL. Their order is that of the canonical
// query, and so is part of each cache key: a row may be added anywhere, but none moved.
var parameters = []parameter{
	field("width w", classFraming, "a number of pixels", parseSide,
		func(d *draft) *int { return &d.width }).safeWithMarkIf(showsAllUnstretched),
	field("height h", classFraming, "a number of pixels", parseSide,
		func(d *draft) *int { return &d.height }).safeWithMarkIf(showsAllUnstretched),
	choice("resize", classFraming, modes,
		func(d *draft) *geometry.Mode { return &d.mode }).safeWithMarkIf(showsAllUnstretched),
	choice("enlarge", classLook, booleans, func(d *draft) *bool { return &d.enlarge }).safeWithMark(),
	field("aspect ar", classFraming, "a shape such as 16:9 or 1.5, from 1:1000 to 1000:1", parseAspect,
		func(d *draft) *float64 { return &d.aspect }).safeWithMarkIf(showsAllUnstretched),
	field("padding", classLook, "one to four numbers of pixels, as in CSS", parseMargins,
		func(d *draft) *margins { return &d.padding }).printedBy(printPadding).safeWithMark(),
	field("relative", classFraming, "a framing as refract explain prints it", relative.Parse,
		func(d *draft) *relative.Framing { return &d.relative }).
		safeWithMarkIf(func(d *draft) bool { return !d.relative.Reframes() }),
	field("dpr", classFraming, "a number from 0.5 to 4", within("x", 0.5, 4),
		func(d *draft) *float64 { return &d.dpr }),
	field("orient", classFraming, "an EXIF orientation from 1 to 8", wholeWithin(1, 8),
		func(d *draft) *int { return &d.orient }),
	custom("trim", classFraming, "true, or a threshold from 0 to 255", setTrim,
		func(d *draft) string { return printIf(d.trim.set, d.trim.value.threshold) }),
	custom("trim_color", classFraming, "a hex colour or a CSS colour name", setTrimColour,
		func(d *draft) string { return printColourIf(d.trim.value.colour.set, d.trim.value.colour.value) }),
	choice("trim_equal", classFraming, flips, func(d *draft) *[2]bool { return &d.trim.value.equal }),
	field("logscale", classFraming, "a number above 1", within("", math.Nextafter(1, 2), maxMagnitude),
		func(d *draft) *float64 { return &d.logBase }).safeWithMark(),
	choice("logscale_curve", classFraming, curves,
		func(d *draft) *geometry.Curve { return &d.logCurve }).safeWithMark(),
	custom("flip", classFraming, flips.String(), setFlip,
		func(d *draft) string { return flips.name([2]bool{d.flipX, d.flipY}) }),
	field("rotation rotate", classFraming, "a number of degrees", parseAngle,
		func(d *draft) *float64 { return &d.rotation }),
	custom("crop", classFraming, "x,y,w,h with w and h above 0, square or full", setCrop, printCrop),
	choice("crop_origin", classFraming, origins, func(d *draft) *geometry.Origin { return &d.cropFrame.Origin }),
	choice("crop_unit", classFraming, units, func(d *draft) *geometry.Unit { return &d.cropFrame.Unit }),
	field("crop_view", classFraming, "a width of 1 pixel or more", within("px", 1, maxMagnitude),
		func(d *draft) *float64 { return &d.cropFrame.ViewWidth }),
	choice("crop_fit", classFraming, booleans, func(d *draft) *bool { return &d.cropFit }),
	choice("gravity", classFraming, gravities,
		func(d *draft) *gravity { return &d.gravity }).printedBy(printGravity).safeWithMark(),
	custom("focus", classFraming, "fx,fy, each from 0 to 1", setFocus, printFocus).safeWithMark(),
	field("x_offset", classFraming, "a number", parseOffset, func(d *draft) *optional[float64] { return &d.offsetX }),
	field("y_offset", classFraming, "a number", parseOffset, func(d *draft) *optional[float64] { return &d.offsetY }),
	field("zoom", classFraming, "a number from 1 to 10", within("x", 1, 10),
		func(d *draft) *float64 { return &d.zoom }),
	// A colour fills the corners that a rotation leaves, so a saved crop keeps it. It does not keep blur or edge.
	custom("background", classFraming, "a hex colour (RGB or RGBA), a CSS colour name, blur or edge", setBackground,
		func(d *draft) string { return printColourIf(d.background.A > 0, d.background) }).safeWithMark(),
	custom("background", classLook, "", nil,
		func(d *draft) string { return backdrops.name(d.backdrop) }).safeWithMark(),
	toneFactor(brightness, 0),
	toneFactor(contrast, 0),
	toneFactor(saturation, 0),
	toneFactor(gamma, 0.1),
	field("pixelate", classLook, "a block size in pixels", parseSide, func(d *draft) *int { return &d.pixelate }),
	field("blur", classLook, "a sigma from 0 to 1000", sigma(1000),
		func(d *draft) *float64 { return &d.blur }).safeWithMark(),
	field("sharpen", classLook, "a sigma from 0 to 10", sigma(10),
		func(d *draft) *float64 { return &d.sharpen }).safeWithMark(),
	choice("grayscale greyscale", classLook, booleans, func(d *draft) *bool { return &d.grayscale }).safeWithMark(),
	custom("frame", classFraming, "a whole number from 0", setFrame,
		func(d *draft) string { return printIf(d.frame.set, d.frame.value) }).safeWithMark(),
	field("watermark", classLook, "a name", anyName, func(d *draft) *string { return &d.watermark }).
		printedBy(func(d *draft) string { return query.Escape(d.watermark) }).safeWithMark(),
	field("watermark_opacity", classLook, "a factor from 0.001 to 1", within("", 0.001, 1),
		func(d *draft) *float64 { return &d.markOpacity }).safeWithMark(),
	field("preset", classLook, "a name", anyName, func(d *draft) *string { return &d.preset }),
	field("quality q", classEncoding, "a number from 1 to 100, or auto", parseQuality,
		func(d *draft) *int { return &d.quality }).printedBy(printQuality),
	field("max_bytes", classEncoding, byteCount, parseByteCount, func(d *draft) *int { return &d.maxBytes }),
	choice(internalPrefix+"describe", classEncoding, booleans, func(d *draft) *bool { return &d.describe }),
	choice(internalPrefix+"upgrade", classEncoding, booleans, func(d *draft) *bool { return &d.upgrade }),
	field("aim_bytes", classEncoding, byteCount, parseByteCount, func(d *draft) *int { return &d.aimBytes }),
	choice("progressive", classEncoding, booleans, func(d *draft) *bool { return &d.progressive }),
	choice("lossless", classEncoding, booleans, func(d *draft) *bool { return &d.lossless }),
	choice("palette", classEncoding, booleans, func(d *draft) *bool { return &d.palette }),
	choice("metadata", classEncoding, metadataKinds, func(d *draft) *metadata { return &d.metadata }),
	field("pass", classEncoding, "a list of formats, such as svg,gif", parseFormatSet,
		func(d *draft) *formatSet { return &d.pass }),
	choice("format_fallback", classEncoding, fallbacks, func(d *draft) *Format { return &d.fallback }),
	choice("format", classEncoding, formats, func(d *draft) *Format { return &d.format }),
	field("formats", classDelivery, "a list of jxl, avif and webp", parseAutoFormats,
		func(d *draft) *string { return &d.autoFormats }),
}

func showsAllUnstretched(d *draft) bool {
	return !d.cutsToBox() && (!d.boxed() || d.mode != geometry.Fill)
}

func printPadding(d *draft) string {
	return printIf(d.padding != margins{}, d.padding.top, d.padding.right, d.padding.bottom, d.padding.left)
}

func printColourIf(isSet bool, c color.NRGBA) string {
	if !isSet {
		return ""
	}
	return fmt.Sprintf("%02x%02x%02x%02x", c.R, c.G, c.B, c.A)
}

func printQuality(d *draft) string {
	if d.quality == autoQuality {
		return "auto"
	}
	return printIf(d.quality != defaultQuality, d.quality)
}

func setTrimColour(d *draft, value string) bool {
	colour, ok := parseColour(value)
	d.trim.value.colour = some(colour)
	return ok
}

func setFlip(d *draft, value string) bool {
	flip, ok := flips.parse(value)
	d.flipX, d.flipY = flip[0], flip[1]
	return ok
}

// printGravity leaves a fixed point to the parameter focus.
func printGravity(d *draft) string {
	if d.gravity.finder == fixedPoint {
		return ""
	}
	return gravities.name(d.gravity)
}

func setFocus(d *draft, value string) bool {
	d.focus.set = true
	at := &d.focus.value
	return numbers(value, "", &at.X, &at.Y) && isShare(at.X) && isShare(at.Y)
}

func printFocus(d *draft) string {
	return printIf(d.gravity.finder == fixedPoint && d.gravity.at != centre, d.gravity.at.X, d.gravity.at.Y)
}

func setFrame(d *draft, value string) bool {
	index, ok := wholeWithin(0, maxMagnitude)(value)
	d.frame = some(index)
	return ok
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
	set := func(d *draft, value string) bool {
		factor, ok := number(value, "%")
		if strings.HasSuffix(value, "%") {
			factor /= 100
		}
		d.tone[which] = some(factor)
		return ok && factor >= lowest && factor <= 10
	}
	return custom(toneNames[which], classLook, accepts, set,
		func(d *draft) string { return printIf(d.tone[which].set, d.tone[which].value) })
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

func printCrop(d *draft) string {
	if r := d.cropRect; d.crop == cropRect {
		return printIf(true, r.X, r.Y, r.W, r.H)
	}
	return namedCrops.name(d.crop)
}
