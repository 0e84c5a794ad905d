package dialect

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/layout"
	"github.com/refract/refract/transform"
)

// query says the options as parameters of /img.
func (o *imgproxyValues) query() (q parameters, _ error) {
	q.add("v", o.cacheBuster)
	if o.raw {
		return q, nil
	}
	o.addRotation(&q)
	o.addFraming(&q)
	q.add("background", o.background)
	q.add("blur", o.blur)
	q.add("sharpen", o.sharpen)
	q.add("pixelate", o.pixelate)
	err := cmp.Or(o.addWatermark(&q), o.addEncoding(&q))
	return q, err
}

var watermarkPositions = map[string]string{
	"ce": "center centre", "no": "north", "so": "south", "ea": "east", "we": "west",
	"noea": "northeast", "nowe": "northwest", "soea": "southeast", "sowe": "southwest",
}

// addWatermark takes a position only if it is where the configured watermark is anyway.
func (o *imgproxyValues) addWatermark(q *parameters) error {
	if o.watermarkOpacity == 0 {
		return nil
	}
	watermark, exists := o.Watermarks["default"]
	if !exists {
		return badOption("wm", "needs one of the server's watermarks to be named default")
	}
	for i, word := range o.watermarkPlace {
		isItsPlace := word == watermark.Position ||
			slices.Contains(strings.Fields(watermarkPositions[word]), watermark.Position)
		if word != "" && (i == 0 && !isItsPlace || i > 0 && word != "0") {
			return unsupported("wm with a position, an offset or a scale of its own")
		}
	}
	q.add("watermark", "default")
	q.add("watermark_opacity", max(o.watermarkOpacity, 0.001))
	return nil
}

func (o *imgproxyValues) addRotation(q *parameters) {
	if o.trims {
		// The half keeps 0 and 1 from being read as a switch.
		q.add("trim", min(math.Floor(o.trimThreshold)+0.5, 255))
		q.add("trim_color", o.trimColour)
		q.add("trim_equal", flipName(o.trimEqual[0], o.trimEqual[1]))
	}
	if o.ignoresEXIF {
		q.add("orient", 1)
	}
	q.add("rotation", o.rotation)
	// imgproxy flips after it has turned, and /img before.
	if o.rotation%180 != 0 {
		o.flipX, o.flipY = o.flipY, o.flipX
	}
	q.add("flip", flipName(o.flipX, o.flipY))
}

func (o *imgproxyValues) addFraming(q *parameters) {
	f := o.Relative
	if !o.hasCropAt {
		f.CropAt = f.CutAt
	}
	if f.Zoom == (layout.Pair{X: 1, Y: 1}) {
		f.Zoom = layout.Pair{}
	}
	if f.Density == 1 {
		f.Density = 0
	}
	f = withoutUnusedParts(f)
	if f.CropAt.OnFocus || f.CutAt.OnFocus {
		q.add("gravity", "smart")
	}
	hasEffects := o.blur+o.sharpen+o.pixelate > 0
	if f.Extend && hasEffects || !q.addPlainFraming(f, o.Limits.Side) {
		q.add("relative", f)
	}
}

func (o *imgproxyValues) addEncoding(q *parameters) error {
	if o.format != "" && o.format != "svg" && !transform.Format(o.format).Writable() {
		const message = "this server does not write the format %s"
		refusal := fault.New(http.StatusBadRequest, "unsupported_format", message, o.format)
		return refusal.Because(refusedOption("format:" + o.format))
	}
	likely := cmp.Or(o.format, "jpeg")
	switch {
	case o.format != "":
		q.add("format", o.format)
	case len(o.autoFormats) > 0:
		likely = o.autoFormats[0]
		q.add("format_fallback", "compatible")
		q.add("formats", strings.Join(o.autoFormats, ","))
	default:
		q.add("format", "compatible")
	}
	if o.format == "" {
		q.add("pass", strings.Join(append(o.skipped, "svg"), ","))
	} else if slices.Contains(o.skipped, o.format) {
		q.add("pass", o.format)
	}
	q.add("quality", cmp.Or(o.quality, o.qualities[likely], 80))
	if o.maxBytes > 0 {
		q.add("aim_bytes", max(o.maxBytes, 500))
	}
	if !o.animations {
		q.add("frame", "0")
	}
	if keeps := o.keepsAll || !o.dropsCredit; keeps != o.KeepsCopyright {
		q.add("metadata", map[bool]string{true: "copyright", false: "none"}[keeps])
	}
	return nil
}
