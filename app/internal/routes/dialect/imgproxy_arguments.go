package dialect

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/internal/layout"
)

// arguments are those of one option. Reading them notes the first that is not valid.
type arguments struct {
	words []string
	bad   bool
}

func (a *arguments) word(i int) string {
	if i < len(a.words) {
		return a.words[i]
	}
	return ""
}

func (a *arguments) require(holds bool) { a.bad = a.bad || !holds }

func (a *arguments) number(i int, low, high float64) float64 {
	value, ok := number(a.word(i), low, high)
	a.require(ok)
	return value
}

func (a *arguments) whole(i int, high float64) float64 {
	value, err := strconv.Atoi(a.word(i))
	a.require(err == nil && value >= 0 && float64(value) <= high)
	return float64(value)
}

// count is a whole number of any size, held to one that /img reads.
func (a *arguments) count(i int) float64 { return min(a.whole(i, math.MaxInt), anySize) }

func (a *arguments) isTrue(i int) bool {
	value, _ := strconv.ParseBool(a.word(i))
	return value
}

// whenGiven leaves a target alone for an argument that is empty.
func whenGiven[T any](a *arguments, i int, target *T, read func(int) T) {
	if a.word(i) != "" {
		*target = read(i)
	}
}

var hexColour = regexp.MustCompile(`^([[:xdigit:]]{3}){1,2}$`)

func (a *arguments) colour(i int) string {
	a.require(hexColour.MatchString(a.word(i)))
	return a.word(i)
}

var imgproxyFormats = strings.Fields("jpeg jpg png webp avif gif jxl svg heic tiff bmp ico")

func (a *arguments) format(i int) string {
	a.require(slices.Contains(imgproxyFormats, a.word(i)))
	return strings.Replace(a.word(i), "jpg", "jpeg", 1)
}

var compass = map[string]layout.Pair{
	"ce": {}, "no": {Y: -1}, "so": {Y: 1}, "we": {X: -1}, "ea": {X: 1},
	"nowe": {X: -1, Y: -1}, "noea": {X: 1, Y: -1}, "sowe": {X: -1, Y: 1}, "soea": {X: 1, Y: 1},
}

// gravity reads the arguments from i on. Offsets that are not given stay as they were.
func (a *arguments) gravity(i int, at *layout.Anchor) {
	side, isCompass := compass[a.word(i)]
	given := len(a.words) - i - 1
	at.Side, at.OnFocus, at.OnPoint = side, a.word(i) == "sm", a.word(i) == "fp"
	a.require(isCompass && given <= 2 || at.OnFocus && given == 0 || at.OnPoint && given == 2)
	low, high := -anySize, anySize
	if at.OnPoint {
		low, high = 0, 1
	}
	if at.OnFocus {
		at.Shift = layout.Pair{}
	}
	for axis, shift := range []*float64{&at.Shift.X, &at.Shift.Y} {
		if given > axis {
			*shift = a.number(i+1+axis, low, high)
		}
	}
}

func (a *arguments) extension(i int, enabled *bool, at *layout.Anchor) {
	*enabled = a.isTrue(i)
	if len(a.words) > i+1 {
		a.gravity(i+1, at)
		a.require(!at.OnFocus)
	}
}

var fits = map[string]layout.Fit{
	"fit": "", "fill": layout.Cover, "fill-down": layout.Min, "force": layout.Stretch, "auto": layout.Auto,
}

func (a *arguments) fit(i int) layout.Fit {
	fit, exists := fits[a.word(i)]
	a.require(exists)
	return fit
}
