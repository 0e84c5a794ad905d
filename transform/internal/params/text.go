package params

import (
	"encoding/hex"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"golang.org/x/image/colornames"

	"github.com/refract/refract/geometry"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/transform/internal/effect"
	"github.com/refract/refract/transform/internal/encode"
	"github.com/refract/refract/transform/internal/format"
)

// maxMagnitude keeps every later product of numbers finite.
const maxMagnitude = 1e9

// number reads a finite decimal, which may end in the given unit.
func number(text, unit string) (float64, bool) {
	text = strings.TrimSpace(strings.TrimSuffix(strings.TrimSpace(text), unit))
	value, err := strconv.ParseFloat(text, 64)
	if value == 0 {
		value = 0 // not -0
	}
	return value, err == nil && math.Abs(value) <= maxMagnitude && !strings.ContainsAny(text, "x_")
}

func numberWithin(text, unit string, low, high float64) (float64, bool) {
	value, ok := number(text, unit)
	return value, ok && value >= low && value <= high
}

func numbers(text, unit string, into ...*float64) bool {
	parts := strings.Split(text, ",")
	ok := len(parts) == len(into)
	for i := 0; ok && i < len(into); i++ {
		*into[i], ok = number(parts[i], unit)
	}
	return ok
}

func isShare(v float64) bool { return v >= 0 && v <= 1 }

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

// parseBlockSide takes blocks of one pixel for none.
func parseBlockSide(text string) (int, bool) {
	side, ok := parseSide(text)
	if side == 1 {
		side = 0
	}
	return side, ok
}

func factorFrom(lowest float64) func(string) (effect.Factor, bool) {
	return func(text string) (effect.Factor, bool) {
		factor, ok := number(text, "%")
		if strings.HasSuffix(text, "%") {
			factor /= 100
		}
		return effect.FactorOf(factor), ok && factor >= lowest && factor <= 10
	}
}

func parseOffset(text string) (Optional[float64], bool) {
	value, ok := number(text, "")
	return Some(value), ok
}

func anyName(text string) (string, bool) { return text, true }

// parseAutoFormats returns the list with commas, and each format once.
func parseAutoFormats(text string) (string, bool) {
	var names []string
	for name := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		switch {
		case query.Unset(name), slices.Contains(names, name):
		case slices.Contains([]format.Name{format.JXL, format.AVIF, format.WebP}, format.Name(name)):
			names = append(names, name)
		default:
			return "", false
		}
	}
	return strings.Join(names, ","), true
}

func parseSide(text string) (int, bool) {
	value, ok := numberWithin(text, "px", 0, maxMagnitude)
	if value > 0 {
		value = max(1, math.Round(value))
	}
	return int(value), ok
}

func parseAspect(text string) (float64, bool) {
	const longest = 1000
	width, height, isRatio := strings.Cut(strings.NewReplacer("/", ":", "x", ":").Replace(text), ":")
	if !isRatio {
		height = "1"
	}
	across, widthOK := number(width, "")
	down, heightOK := number(height, "")
	aspect := across / down
	return aspect, widthOK && heightOK && down > 0 && aspect >= 1.0/longest && aspect <= longest
}

func parseMargins(text string) (layout.Margins, bool) {
	var sides []int
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		side, ok := parseSide(part)
		if sides = append(sides, side); !ok || len(sides) > 4 {
			return layout.Margins{}, false
		}
	}
	if sides == nil {
		return layout.Margins{}, false
	}
	// A side that is not given is as the one opposite.
	for len(sides) < 4 {
		sides = append(sides, sides[max(0, len(sides)-2)])
	}
	return layout.Margins{Top: sides[0], Right: sides[1], Bottom: sides[2], Left: sides[3]}, true
}

func parseQuality(text string) (int, bool) {
	if text == "auto" {
		return encode.AutoQuality, true
	}
	value, ok := numberWithin(text, "%", 0.005, 100)
	if value < 1 {
		value *= 100
	}
	return int(math.Round(value)), ok
}

// smallestFile is about the least that every format can make of an image.
const smallestFile = 500

func parseByteCount(text string) (int, bool) {
	count, err := humanize.ParseBytes(text)
	inRange := count == 0 || (count >= smallestFile && count <= maxMagnitude)
	return int(count), err == nil && inRange && !strings.Contains(text, ",")
}

func parseAngle(text string) (float64, bool) {
	value, ok := number(strings.TrimSuffix(text, "°"), "deg")
	// Rounding lets 365.1 and 5.1 be one angle.
	value = math.Round(math.Remainder(value, 360)*1e9) / 1e9
	if value == 0 || value == -180 {
		value = math.Abs(value)
	}
	return value, ok
}

func parseColour(text string) (color.NRGBA, bool) {
	if c, ok := colornames.Map[text]; ok {
		return color.NRGBA(c), true
	}
	switch text {
	case "transparent":
		return color.NRGBA{}, true
	case "rebeccapurple": // the one CSS name that is newer than SVG 1.1's list
		text = "639"
	}
	digits := []byte(strings.TrimPrefix(text, "#"))
	if short := digits; len(short) <= 4 {
		digits = nil
		for _, digit := range short {
			digits = append(digits, digit, digit)
		}
	}
	rgba, err := hex.AppendDecode(nil, digits)
	if err != nil || len(rgba) < 3 || len(rgba) > 4 {
		return color.NRGBA{}, false
	}
	rgba = append(rgba, 0xff)
	return color.NRGBA{rgba[0], rgba[1], rgba[2], rgba[3]}, true
}

// keyword is a value and its spellings, of which the first is canonical.
type keyword[T comparable] struct {
	spellings string
	value     T
}

type keywords[T comparable] []keyword[T]

func (k keywords[T]) parse(text string) (value T, ok bool) {
	for _, word := range k {
		if slices.Contains(strings.Fields(word.spellings), text) {
			return word.value, true
		}
	}
	return value, false
}

func (k keywords[T]) name(value T) string {
	for _, word := range k {
		if word.value == value {
			return strings.Fields(word.spellings)[0]
		}
	}
	return ""
}

func (k keywords[T]) String() string {
	names := make([]string, len(k))
	for i, word := range k {
		names[i] = k.name(word.value)
	}
	return strings.Join(names[:len(k)-1], ", ") + " or " + names[len(k)-1]
}

func towards(x, y float64) Gravity { return Gravity{At: geometry.Point{X: x, Y: y}} }

var (
	booleans = keywords[bool]{{"true 1 yes on", true}, {"false 0 no off", false}}
	modes    = keywords[geometry.Mode]{
		{"cover", geometry.Cover},
		{"contain inside", geometry.Contain},
		{"outside", geometry.Outside},
		{"fill", geometry.Fill},
		{"pad", geometry.Pad},
		{"min", geometry.Min},
	}
	fallbacks = keywords[format.Name]{
		{"origin", format.Origin},
		{"compatible", format.Compatible},
		{"photo", format.Photo},
		{"jpeg jpg", format.JPEG},
		{"png", format.PNG},
		{"webp", format.WebP},
		{"avif", format.AVIF},
		{"gif", format.GIF},
		{"jxl", format.JXL},
	}
	formats = slices.Concat(
		keywords[format.Name]{{"auto", format.Auto}}, fallbacks, keywords[format.Name]{{"svg", format.SVG}})
	backdrops     = keywords[effect.Backdrop]{{"blur", effect.BlurredBackdrop}, {"edge", effect.EdgeBackdrop}}
	metadataKinds = keywords[Metadata]{{"copyright", CopyrightMetadata}, {"none", NoMetadata}}
	namedCrops    = keywords[CropKind]{{"square", CropSquare}, {"full", CropFull}}
	origins       = keywords[geometry.Origin]{
		{"box", geometry.OriginBox},
		{"center centre", geometry.OriginCenter},
		{"image", geometry.OriginImage},
	}
	units = keywords[geometry.Unit]{
		{"px", geometry.Pixels},
		{"pct %", geometry.Percent},
		{"frac", geometry.Fraction},
	}
	curves = keywords[geometry.Curve]{{"log", geometry.LogCurve}, {"soft", geometry.SoftCurve}}
	flips  = keywords[[2]bool]{
		{"h", [2]bool{true, false}},
		{"v", [2]bool{false, true}},
		{"hv vh", [2]bool{true, true}},
	}
	gravities = keywords[Gravity]{
		{"center centre ce", towards(0.5, 0.5)},
		{"north no", towards(0.5, 0)},
		{"northeast noea", towards(1, 0)},
		{"east ea", towards(1, 0.5)},
		{"southeast soea", towards(1, 1)},
		{"south so", towards(0.5, 1)},
		{"southwest sowe", towards(0, 1)},
		{"west we", towards(0, 0.5)},
		{"northwest nowe", towards(0, 0)},
		{"smart sm", Gravity{Finder: ByAttention}},
		{"face", Gravity{Finder: ByFace}},
		{"fp", Gravity{Finder: byOffsets}},
	}
)
