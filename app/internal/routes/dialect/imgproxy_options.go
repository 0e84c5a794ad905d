package dialect

import (
	"encoding/base64"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/internal/query"
)

// imgproxyValues is what the options of one imgproxy URL add up to.
type imgproxyValues struct {
	*imgproxy
	layout.Relative
	// hasCropAt is false while the crop goes by the general gravity.
	hasCropAt bool

	trims, flipX, flipY, ignoresEXIF bool
	trimThreshold                    float64
	trimColour                       string
	trimEqual                        [2]bool
	rotation                         int

	background              string
	blur, sharpen, pixelate float64
	watermarkOpacity        float64
	// watermarkPlace is the rest of the arguments of wm.
	watermarkPlace []string

	format                string
	quality, maxBytes     float64
	qualities             map[string]float64
	skipped               []string
	keepsAll, dropsCredit bool
	raw, attaches         bool
	filename, cacheBuster string
	expires               time.Time

	// within lists the presets that are being applied, and applied counts the options.
	within  []string
	applied int
}

func (l *imgproxy) newValues() *imgproxyValues {
	return &imgproxyValues{imgproxy: l, qualities: map[string]float64{}}
}

// readOptions returns the segments that follow the options.
func (o *imgproxyValues) readOptions(segments []string) (rest []string, err error) {
	if o.presets["default"] != nil {
		err = o.usePresets([]string{"default"})
	}
	if o.onlyPresets && err == nil {
		return segments[1:], o.usePresets(strings.Split(segments[0], ":"))
	}
	for ; err == nil && len(segments) > 0 && strings.Contains(segments[0], ":"); segments = segments[1:] {
		err = o.apply(segments[0])
	}
	return segments, err
}

func (o *imgproxyValues) usePresets(names []string) error {
	for _, name := range names {
		options, exists := o.presets[name]
		if !exists {
			return badOption("preset", "must be one of the dialect's presets, not %.40q", name)
		}
		if slices.Contains(o.within, name) {
			continue
		}
		o.within = append(o.within, name)
		for _, option := range options {
			if err := o.apply(option); err != nil {
				return err
			}
		}
		o.within = o.within[:len(o.within)-1]
	}
	return nil
}

func (o *imgproxyValues) readSize(a *arguments, first int) {
	whenGiven(a, first, &o.Box.X, a.count)
	whenGiven(a, first+1, &o.Box.Y, a.count)
	whenGiven(a, first+2, &o.Enlarge, a.isTrue)
	if a.word(first+3) != "" {
		a.extension(first+3, &o.Extend, &o.ExtendAt)
	}
}

func (o *imgproxyValues) readCrop(a *arguments) {
	o.Crop.X = a.number(0, 0, anySize)
	if len(a.words) > 1 {
		o.Crop.Y = a.number(1, 0, anySize)
	}
	if len(a.words) > 2 {
		a.gravity(2, &o.CropAt)
		o.hasCropAt = true
	}
}

func (o *imgproxyValues) readPadding(a *arguments) {
	top, right, bottom, left := &o.PadBefore.Y, &o.PadAfter.X, &o.PadAfter.Y, &o.PadBefore.X
	for i, sides := range [][]*float64{{top, right, bottom, left}, {right, left}, {bottom}, {left}} {
		for _, side := range sides {
			whenGiven(a, i, side, a.count)
		}
	}
}

func (o *imgproxyValues) readTrim(a *arguments) {
	o.trims, o.trimThreshold = true, min(a.number(0, 0, anySize), 255)
	whenGiven(a, 1, &o.trimColour, a.colour)
	whenGiven(a, 2, &o.trimEqual[0], a.isTrue)
	whenGiven(a, 3, &o.trimEqual[1], a.isTrue)
}

func (o *imgproxyValues) readBackground(a *arguments) {
	o.background = ""
	if len(a.words) == 1 {
		whenGiven(a, 0, &o.background, a.colour)
		return
	}
	for i := range 3 {
		o.background += fmt.Sprintf("%02x", int(a.whole(i, 0xff)))
	}
}

func (o *imgproxyValues) readFilename(a *arguments) {
	if o.filename = query.UnescapePath(a.word(0)); a.isTrue(1) {
		decoded, err := base64.RawURLEncoding.DecodeString(a.word(0))
		a.require(err == nil)
		o.filename = string(decoded)
	}
}

type imgproxyOption struct {
	names string
	// most is how many arguments it takes.
	most int
	read func(o *imgproxyValues, a *arguments)
}

const (
	anyNumber = 100
	aboveZero = 1e-6
)

var imgproxyOptions = []imgproxyOption{
	{"resize rs", 8, func(o *imgproxyValues, a *arguments) {
		whenGiven(a, 0, &o.Fit, a.fit)
		o.readSize(a, 1)
	}},
	{"size s", 7, func(o *imgproxyValues, a *arguments) { o.readSize(a, 0) }},
	{"resizing_type rt", 1, func(o *imgproxyValues, a *arguments) { o.Fit = a.fit(0) }},
	{"width w", 1, func(o *imgproxyValues, a *arguments) { o.Box.X = a.count(0) }},
	{"height h", 1, func(o *imgproxyValues, a *arguments) { o.Box.Y = a.count(0) }},
	{"min-width min_width mw", 1, func(o *imgproxyValues, a *arguments) { o.Smallest.X = a.count(0) }},
	{"min-height min_height mh", 1, func(o *imgproxyValues, a *arguments) { o.Smallest.Y = a.count(0) }},
	{"zoom z", 2, func(o *imgproxyValues, a *arguments) {
		o.Zoom = layout.Pair{X: a.number(0, aboveZero, anySize), Y: a.number(len(a.words)-1, aboveZero, anySize)}
	}},
	{"dpr", 1, func(o *imgproxyValues, a *arguments) { o.Density = a.number(0, aboveZero, anySize) }},
	{"enlarge el", 1, func(o *imgproxyValues, a *arguments) { o.Enlarge = a.isTrue(0) }},
	{"extend ex", 4, func(o *imgproxyValues, a *arguments) { a.extension(0, &o.Extend, &o.ExtendAt) }},
	{"extend_aspect_ratio extend_ar exar", 4, func(o *imgproxyValues, a *arguments) {
		a.extension(0, &o.ExtendShape, &o.ShapeAt)
	}},
	{"gravity g", 3, func(o *imgproxyValues, a *arguments) { a.gravity(0, &o.CutAt) }},
	{"crop c", 5, (*imgproxyValues).readCrop},
	{"trim t", 4, (*imgproxyValues).readTrim},
	{"padding pd", 4, (*imgproxyValues).readPadding},
	{"auto_rotate ar", 1, func(o *imgproxyValues, a *arguments) { o.ignoresEXIF = !a.isTrue(0) }},
	{"rotate rot", 1, func(o *imgproxyValues, a *arguments) {
		degrees, err := strconv.Atoi(a.word(0))
		a.require(err == nil && degrees%90 == 0)
		o.rotation = degrees % 360
	}},
	{"flip fl", 2, func(o *imgproxyValues, a *arguments) {
		whenGiven(a, 0, &o.flipX, a.isTrue)
		whenGiven(a, 1, &o.flipY, a.isTrue)
	}},
	{"background bg", 3, (*imgproxyValues).readBackground},
	{"blur bl", 1, func(o *imgproxyValues, a *arguments) { o.blur = min(a.number(0, 0, anySize), 1000) }},
	{"sharpen sh", 1, func(o *imgproxyValues, a *arguments) { o.sharpen = min(a.number(0, 0, anySize), 10) }},
	{"pixelate pix", 1, func(o *imgproxyValues, a *arguments) { o.pixelate = a.count(0) }},
	{"watermark wm", 7, func(o *imgproxyValues, a *arguments) {
		o.watermarkOpacity, o.watermarkPlace = a.number(0, 0, 1), a.words[1:]
	}},
	{"strip_metadata sm", 1, func(o *imgproxyValues, a *arguments) { o.keepsAll = !a.isTrue(0) }},
	{"keep_copyright kcr", 1, func(o *imgproxyValues, a *arguments) { o.dropsCredit = !a.isTrue(0) }},
	// Every output is in sRGB and made from the full image, which looks the same or better.
	{"strip_color_profile scp enforce_thumbnail eth preserve_hdr ph", 1, func(*imgproxyValues, *arguments) {}},
	{"quality q", 1, func(o *imgproxyValues, a *arguments) { o.quality = a.whole(0, 100) }},
	{"format_quality fq", anyNumber, func(o *imgproxyValues, a *arguments) {
		for i := 0; i < len(a.words); i += 2 {
			o.qualities[a.format(i)] = a.whole(i+1, 100)
		}
	}},
	{"max_bytes mb", 1, func(o *imgproxyValues, a *arguments) { o.maxBytes = a.count(0) }},
	{"format f ext", 1, func(o *imgproxyValues, a *arguments) { o.format = a.format(0) }},
	{"skip_processing skp", anyNumber, func(o *imgproxyValues, a *arguments) {
		for i := range a.words {
			o.skipped = append(o.skipped, a.format(i))
		}
	}},
	{"raw", 1, func(o *imgproxyValues, a *arguments) { o.raw = a.isTrue(0) }},
	{"cachebuster cb", 1, func(o *imgproxyValues, a *arguments) { o.cacheBuster = a.word(0) }},
	{"expires exp", 1, func(o *imgproxyValues, a *arguments) {
		seconds, err := strconv.ParseInt(a.word(0), 10, 64)
		a.require(err == nil)
		o.expires = expiry(seconds)
	}},
	{"filename fn", 2, (*imgproxyValues).readFilename},
	{"return_attachment att", 1, func(o *imgproxyValues, a *arguments) { o.attaches = a.isTrue(0) }},
}

// expiry takes 0 for never, and so a time that is too far off to count to.
func expiry(seconds int64) time.Time {
	if seconds <= 0 || seconds > math.MaxInt64/int64(time.Second) {
		return time.Time{}
	}
	return time.Unix(seconds, 0)
}

var imgproxyOptionsByName = func() map[string]imgproxyOption {
	byName := map[string]imgproxyOption{}
	for _, option := range imgproxyOptions {
		for name := range strings.FieldsSeq(option.names) {
			byName[name] = option
		}
	}
	return byName
}()

var limitOptions = strings.Fields(`max_src_resolution msr max_src_file_size msfs max_animation_frames maf
	max_animation_frame_resolution mafr max_result_dimension mrd`)

func (o *imgproxyValues) apply(text string) error {
	const mostOptions = 1000
	words := strings.Split(text, ":")
	name, a := words[0], &arguments{words: words[1:]}
	option, isKnown := imgproxyOptionsByName[name]
	o.applied++
	switch {
	case o.applied > mostOptions:
		return badOption(name, "comes after %d others", mostOptions)
	case name == "preset", name == "pr":
		return o.usePresets(a.words)
	case slices.Contains(limitOptions, name):
		const message = "%s is refused, as only the server's settings set its limits"
		return fault.New(http.StatusForbidden, "forbidden_option", message, name).Because(refusedOption(name))
	case !isKnown:
		return unsupported(name)
	}
	if len(a.words) > 0 {
		option.read(o, a)
	}
	if a.bad || len(a.words) == 0 || len(a.words) > option.most {
		return badOption(name, "does not take %.60q", strings.Join(a.words, ":"))
	}
	return nil
}
