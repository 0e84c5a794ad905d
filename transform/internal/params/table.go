package params

import (
	"fmt"
	"image/color"
	"math"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
)

const byteCount = "a size of 500 bytes or more, such as 50000 or 50kb"

// parameters has every parameter of a URL. Their order is that of the canonical
// query, and so is part of each cache key: a row may be added anywhere, but none moved.
var parameters = []parameter{
	field("width w", classFraming, "a number of pixels", parseSide,
		func(d *draft) *int { return &d.Box.Width }).safeWithWatermarkIf(showsAllUnstretched),
	field("height h", classFraming, "a number of pixels", parseSide,
		func(d *draft) *int { return &d.Box.Height }).safeWithWatermarkIf(showsAllUnstretched),
	choice("resize", classFraming, modes,
		func(d *draft) *geometry.Mode { return &d.Box.Mode }).safeWithWatermarkIf(showsAllUnstretched),
	choice("enlarge", classLook, booleans, func(d *draft) *bool { return &d.Box.Enlarge }).safeWithWatermark(),
	field("aspect ar", classFraming, "a shape such as 16:9 or 1.5, from 1:1000 to 1000:1", parseAspect,
		func(d *draft) *float64 { return &d.Box.Aspect }).safeWithWatermarkIf(showsAllUnstretched),
	field("padding", classLook, "one to four numbers of pixels, as in CSS", parseMargins,
		func(d *draft) *layout.Margins { return &d.Box.Padding }).printedBy(printPadding).safeWithWatermark(),
	field("relative", classFraming, "a framing as refract explain prints it", layout.ParseRelative,
		func(d *draft) *layout.Relative { return &d.Relative }).
		safeWithWatermarkIf(func(d *draft) bool { return !d.Relative.Reframes() }),
	field("dpr", classFraming, "a number from 0.5 to 4", within("x", 0.5, 4),
		func(d *draft) *float64 { return &d.dpr }),
	field("orient", classFraming, "an EXIF orientation from 1 to 8", wholeWithin(1, 8),
		func(d *draft) *int { return &d.Orient }),
	custom("trim", classFraming, "true, or a threshold from 0 to 255", setTrim,
		func(d *draft) string { return printIf(d.Trim.Set, d.Trim.Value.Threshold) }),
	custom("trim_color", classFraming, "a hex colour or a CSS colour name", setTrimColour,
		func(d *draft) string { return printColourIf(d.Trim.Value.Colour.Set, d.Trim.Value.Colour.Value) }),
	choice("trim_equal", classFraming, flips, func(d *draft) *[2]bool { return &d.Trim.Value.Equal }),
	field("logscale", classFraming, "a number above 1", within("", math.Nextafter(1, 2), maxMagnitude),
		func(d *draft) *float64 { return &d.Box.LogBase }).safeWithWatermark(),
	choice("logscale_curve", classFraming, curves,
		func(d *draft) *geometry.Curve { return &d.Box.LogCurve }).safeWithWatermark(),
	custom("flip", classFraming, flips.String(), setFlip,
		func(d *draft) string { return flips.name([2]bool{d.FlipX, d.FlipY}) }),
	field("rotation rotate", classFraming, "a number of degrees", parseAngle,
		func(d *draft) *float64 { return &d.Rotation }),
	custom("crop", classFraming, "x,y,w,h with w and h above 0, square or full", setCrop, printCrop),
	choice("crop_origin", classFraming, origins, func(d *draft) *geometry.Origin { return &d.CropFrame.Origin }),
	choice("crop_unit", classFraming, units, func(d *draft) *geometry.Unit { return &d.CropFrame.Unit }),
	field("crop_view", classFraming, "a width of 1 pixel or more", within("px", 1, maxMagnitude),
		func(d *draft) *float64 { return &d.CropFrame.ViewWidth }),
	choice("crop_fit", classFraming, booleans, func(d *draft) *bool { return &d.CropFit }),
	choice("gravity", classFraming, gravities,
		func(d *draft) *Gravity { return &d.Gravity }).printedBy(printGravity).safeWithWatermark(),
	custom("focus", classFraming, "fx,fy, each from 0 to 1", setFocus, printFocus).safeWithWatermark(),
	field("x_offset", classFraming, "a number", parseOffset, func(d *draft) *Optional[float64] { return &d.offsetX }),
	field("y_offset", classFraming, "a number", parseOffset, func(d *draft) *Optional[float64] { return &d.offsetY }),
	field("zoom", classFraming, "a number from 1 to 10", within("x", 1, 10),
		func(d *draft) *float64 { return &d.Box.Zoom }),
	// A colour fills the corners that a rotation leaves, so a saved crop keeps it. It does not keep blur or edge.
	custom("background", classFraming, "a hex colour (RGB or RGBA), a CSS colour name, blur or edge", setBackground,
		func(d *draft) string { return printColourIf(d.Background.A > 0, d.Background) }).safeWithWatermark(),
	custom("background", classLook, "", nil,
		func(d *draft) string { return backdrops.name(d.Backdrop) }).safeWithWatermark(),
	toneFactor("brightness", 0, func(t *effect.Tone) *effect.Factor { return &t.Brightness }),
	toneFactor("contrast", 0, func(t *effect.Tone) *effect.Factor { return &t.Contrast }),
	toneFactor("saturation", 0, func(t *effect.Tone) *effect.Factor { return &t.Saturation }),
	toneFactor("gamma", 0.1, func(t *effect.Tone) *effect.Factor { return &t.Gamma }),
	step("pixelate", "a block size in pixels", parseBlockSide, func(p *effect.Pixelate) *int { return &p.Side }),
	step("blur", "a sigma from 0 to 1000", sigma(1000),
		func(b *effect.Blur) *float64 { return &b.Sigma }).safeWithWatermark(),
	step("sharpen", "a sigma from 0 to 10", sigma(10),
		func(s *effect.Sharpen) *float64 { return &s.Sigma }).safeWithWatermark(),
	step("grayscale greyscale", booleans.String(), booleans.parse,
		func(g *effect.Grayscale) *bool { return &g.On }).safeWithWatermark(),
	custom("frame", classFraming, "a whole number from 0", setFrame,
		func(d *draft) string { return printIf(d.Frame.Set, d.Frame.Value) }).safeWithWatermark(),
	field("watermark", classLook, "a name", anyName, func(d *draft) *string { return &d.Watermark }).
		printedBy(func(d *draft) string { return query.Escape(d.Watermark) }).safeWithWatermark(),
	field("watermark_opacity", classLook, "a factor from 0.001 to 1", within("", 0.001, 1),
		func(d *draft) *float64 { return &d.WatermarkOpacity }).safeWithWatermark(),
	field("preset", classLook, "a name", anyName, func(d *draft) *string { return &d.preset }),
	field("quality q", classEncoding, "a number from 1 to 100, or auto", parseQuality,
		func(d *draft) *int { return &d.Quality }).printedBy(printQuality),
	field("max_bytes", classEncoding, byteCount, parseByteCount, func(d *draft) *int { return &d.MaxBytes }),
	field("aim_bytes", classEncoding, byteCount, parseByteCount, func(d *draft) *int { return &d.AimBytes }),
	choice("progressive", classEncoding, booleans, func(d *draft) *bool { return &d.Progressive }),
	choice("lossless", classEncoding, booleans, func(d *draft) *bool { return &d.Lossless }),
	choice("palette", classEncoding, booleans, func(d *draft) *bool { return &d.Palette }),
	choice("metadata", classEncoding, metadataKinds, func(d *draft) *Metadata { return &d.Metadata }),
	field("pass", classEncoding, "a list of formats, such as svg,gif", parseFormatSet,
		func(d *draft) *formatSet { return &d.Pass }),
	choice("format_fallback", classEncoding, fallbacks, func(d *draft) *format.Name { return &d.Fallback }),
	choice("format", classEncoding, formats, func(d *draft) *format.Name { return &d.Format }),
	field("formats", classDelivery, "a list of jxl, avif and webp", parseAutoFormats,
		func(d *draft) *string { return &d.AutoFormats }),
}

func showsAllUnstretched(d *draft) bool {
	return !d.Box.Cuts() && (!d.Box.HasShape() || d.Box.Mode != geometry.Fill)
}

func printPadding(d *draft) string {
	m := d.Box.Padding
	return printIf(m != layout.Margins{}, m.Top, m.Right, m.Bottom, m.Left)
}

func printColourIf(isSet bool, c color.NRGBA) string {
	if !isSet {
		return ""
	}
	return fmt.Sprintf("%02x%02x%02x%02x", c.R, c.G, c.B, c.A)
}

func printQuality(d *draft) string {
	if d.Quality == encode.AutoQuality {
		return "auto"
	}
	return printIf(d.Quality != encode.DefaultQuality, d.Quality)
}

func setTrimColour(d *draft, value string) bool {
	colour, ok := parseColour(value)
	d.Trim.Value.Colour = Some(colour)
	return ok
}

func setFlip(d *draft, value string) bool {
	flip, ok := flips.parse(value)
	d.FlipX, d.FlipY = flip[0], flip[1]
	return ok
}

// printGravity leaves a fixed point to the parameter focus.
func printGravity(d *draft) string {
	if d.Gravity.Finder == FixedPoint {
		return ""
	}
	return gravities.name(d.Gravity)
}

func setFocus(d *draft, value string) bool {
	d.focus.Set = true
	at := &d.focus.Value
	return numbers(value, "", &at.X, &at.Y) && isShare(at.X) && isShare(at.Y)
}

func printFocus(d *draft) string {
	return printIf(d.Gravity.Finder == FixedPoint && d.Gravity.At != centre, d.Gravity.At.X, d.Gravity.At.Y)
}

func setFrame(d *draft, value string) bool {
	index, ok := wholeWithin(0, maxMagnitude)(value)
	d.Frame = Some(index)
	return ok
}

func setBackground(d *draft, value string) (ok bool) {
	d.Background = color.NRGBA{}
	if d.Backdrop, ok = backdrops.parse(value); !ok {
		d.Background, ok = parseColour(value)
	}
	return ok
}

func toneFactor(name string, lowest float64, at func(*effect.Tone) *effect.Factor) parameter {
	return step(name, fmt.Sprintf("a factor from %g to 10, of which 1 changes nothing", lowest), factorFrom(lowest), at)
}

// setTrim reads 1 as true, as it does for any switch, and 0 as false.
func setTrim(d *draft, value string) bool {
	const usualThreshold = 10
	var ok bool
	if d.Trim.Set, ok = booleans.parse(value); ok {
		d.Trim.Value.Threshold = usualThreshold
		return true
	}
	threshold, ok := numberWithin(value, "", 0, 255)
	// Levels are whole, so the half changes nothing, and keeps a threshold from reading back as a switch.
	if threshold = math.Floor(threshold); threshold < 2 {
		threshold += 0.5
	}
	d.Trim.Set, d.Trim.Value.Threshold = true, threshold
	return ok
}

func setCrop(d *draft, value string) bool {
	if kind, ok := namedCrops.parse(value); ok {
		d.Crop = kind
		return true
	}
	// A smaller side would vanish in rounding, in any unit.
	const smallest = 1e-6
	d.Crop = CropRect
	r := &d.CropRect
	return numbers(value, "px", &r.X, &r.Y, &r.W, &r.H) && r.W >= smallest && r.H >= smallest
}

func printCrop(d *draft) string {
	if r := d.CropRect; d.Crop == CropRect {
		return printIf(true, r.X, r.Y, r.W, r.H)
	}
	return namedCrops.name(d.Crop)
}
