package dialect

import (
	"cmp"
	"crypto/md5" //nolint:gosec // imgix's signature is defined with it
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/query"
)

// imgix reads /PATH?PARAMETERS, as far as imgix's documentation describes them.
type imgix struct {
	*setup
	token string
}

var imgixKind = kind{name: "imgix", newParser: newImgix}

func newImgix(s *setup, set *setting.Set, readers map[string]setting.Reader) urlParser {
	l := &imgix{setup: s}
	readers["token"] = setting.Into(&l.token, secret(set))
	return l
}

func (l *imgix) check() (isSigned bool, _ error) { return l.token != "", nil }

func (l *imgix) mapError(e *fault.Error) *fault.Error { return e }

func (l *imgix) verifies(path, rawQuery string) bool {
	at := strings.LastIndex("&"+rawQuery, "&s=")
	if at < 0 {
		return false
	}
	signed := path
	if at > 0 {
		signed += "?" + rawQuery[:at-1]
	}
	sum := md5.Sum([]byte(l.token + signed)) //nolint:gosec // see above
	return subtle.ConstantTimeCompare([]byte(hex.EncodeToString(sum[:])), []byte(rawQuery[at+len("s="):])) == 1
}

func (l *imgix) read(path, rawQuery string) (m parsedURL, err error) {
	if m.signed = l.token != ""; m.signed && !l.verifies(path, strings.ReplaceAll(rawQuery, "&amp;", "&")) {
		return m, errSignature
	}
	source := query.UnescapePath(path)
	if isWebURL(strings.TrimPrefix(source, "/")) {
		if !m.signed {
			return m, forbiddenSource("is a whole URL, which needs a token and a signature")
		}
		// Written raw, the URL has its own escapes.
		if source = source[1:]; isWebURL(path[1:]) {
			source = path[1:]
		}
	}
	if m.object, err = l.sources.find(source, false, l.defaultPlace); err != nil {
		return m, err
	}
	p := readImgixParameters(l, rawQuery)
	m.cacheControl = "public, max-age=31536000"
	if p.has("expires") {
		m.expires = expiry(max(1, int64(p.number("expires", 0, 1e15))))
	}
	if format := p.word("fm"); format == "json" || format == "blurhash" {
		m.info = format
	} else if p.renders() {
		p.addFraming()
		p.addEffects()
		p.addEncoding()
	}
	if m.query = p.query; p.downloads {
		m.query = append(m.query, "download="+query.Escape(p.values["dl"]))
	}
	m.query.add("v", p.values["v"])
	return m, p.err
}

// imgixParameters notes the first value that is not valid.
type imgixParameters struct {
	*imgix
	values    map[string]string
	auto      []string
	downloads bool
	query     parameters
	err       error
}

var imgixAliases = map[string]string{"width": "w", "height": "h", "f": "fit", "or": "orient", "t": "txt", "m": "mark"}

var (
	// imgixRendering is what we honour.
	imgixRendering = strings.Fields(`w h fit crop fp-x fp-y fp-z ar rect max-w max-h min-w min-h dpr q fm lossless auto
		bg fill fill-color pad pad-top pad-right pad-bottom pad-left blur sharp flip rot rot-type orient sat bri con gam
		px trim trim-color trim-tol mark frame page`)
	// imgixRefused is what would change the image. A name such as txt-size does nothing without its txt.
	imgixRefused = strings.Fields(`txt blend b mask border corner-radius duotone exp high shad hue vib invert monochrome
		mono sepia htn usm nr nrs palette faces faceindex bg-remove bg-replace object-removal upscale colorquant loop
		reverse skip fps interval fp-debug trim-pad skin-tone`)
)

func readImgixParameters(l *imgix, rawQuery string) *imgixParameters {
	p := &imgixParameters{imgix: l, values: map[string]string{}}
	for name, value := range query.Pairs(rawQuery) {
		if plain, isEncoded := strings.CutSuffix(name, "64"); isEncoded {
			decoded, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(value, "="))
			p.require(err == nil, name, "Base64")
			name, value = plain, string(decoded)
		}
		name = cmp.Or(imgixAliases[name], name)
		p.downloads = p.downloads || name == "dl"
		if !query.Unset(value) {
			p.values[name] = value
		}
		if name == "auto" {
			p.auto = append(p.auto, words(value)...)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.values)) {
		isOff := p.values[name] == "0" || p.values[name] == "false"
		isPlacing := strings.HasPrefix(name, "mark-") && p.has("mark")
		if isPlacing || slices.Contains(imgixRefused, name) && !isOff {
			p.refuse(name)
		}
	}
	return p
}

func words(list string) []string {
	return strings.FieldsFunc(strings.ToLower(list), func(r rune) bool { return r == ',' || r == ' ' })
}

func (p *imgixParameters) has(name string) bool { return p.values[name] != "" }

func (p *imgixParameters) renders() bool { return slices.ContainsFunc(imgixRendering, p.has) }

func (p *imgixParameters) word(name string) string { return strings.ToLower(p.values[name]) }

func (p *imgixParameters) refuse(what string) { p.err = cmp.Or(p.err, unsupported(what)) }

func (p *imgixParameters) require(holds bool, name, accepts string) {
	if !holds && p.err == nil {
		p.err = badOption(name, "must be %s, not %.40q", accepts, p.values[name])
	}
}

// number holds a value to its range, as imgix does. It is 0 if unset.
func (p *imgixParameters) number(name string, low, high float64) float64 {
	if !p.has(name) {
		return 0
	}
	value, ok := number(strings.TrimSuffix(p.word(name), "px"), -math.MaxFloat64, math.MaxFloat64)
	if p.require(ok, name, "a number"); !ok {
		return 0
	}
	return min(max(value, low), high)
}

func (p *imgixParameters) isTrue(name string) bool {
	value, _ := strconv.ParseBool(p.word(name))
	return value
}

// colour moves alpha from the front to the end.
func (p *imgixParameters) colour(name string) string {
	colour := strings.TrimPrefix(p.word(name), "#")
	if _, err := hex.DecodeString(colour); err == nil && (len(colour) == 4 || len(colour) == 8) {
		return colour[len(colour)/4:] + colour[:len(colour)/4]
	}
	return colour
}

func (p *imgixParameters) addEffects() {
	q := &p.query
	// imgix does not say what its numbers mean. These are guesses that keep each range's feel.
	q.add("blur", p.number("blur", 0, 2000)/10)
	if amount := p.number("sharp", 0, 100); amount > 0 {
		q.add("sharpen", 0.5+amount/50)
	}
	for _, names := range [][2]string{{"bri", "brightness"}, {"con", "contrast"}, {"sat", "saturation"}} {
		if change := p.number(names[0], -100, 100); names[0] == "sat" && change == -100 {
			q.add("grayscale", true)
		} else if change != 0 {
			q.add(names[1], decimal((100+change)/100))
		}
	}
	if change := p.number("gam", -100, 100); change != 0 {
		q.add("gamma", math.Round(1000*math.Exp2(change/50))/1000)
	}
	q.add("pixelate", math.Round(p.number("px", 0, 100)))
	if _, isConfigured := p.Watermarks[p.word("mark")]; p.has("mark") && !isConfigured {
		p.refuse("mark")
	}
	q.add("watermark", p.word("mark"))
	for _, name := range []string{"frame", "page"} {
		if p.has(name) {
			q.add("frame", decimal(math.Floor(p.number(name, 1, anySize))-1))
			break
		}
	}
}

var imgixFormats = map[string]string{
	"jpg": "jpeg", "jpeg": "jpeg", "pjpg": "jpeg", "png": "png", "png32": "png", "png8": "png",
	"webp": "webp", "avif": "avif", "gif": "gif", "jxl": "jxl",
}

func (p *imgixParameters) addEncoding() {
	q, asked := &p.query, p.word("fm")
	format, quality := imgixFormats[asked], 75.0
	if asked != "" && format == "" {
		p.refuse("fm=" + asked)
	}
	for _, automatic := range p.auto {
		switch automatic {
		case "compress":
			format, quality = cmp.Or(format, "photo"), 45
		case "enhance", "redeye", "true":
			p.refuse(fmt.Sprint("auto=", automatic))
		}
	}
	if slices.Contains(p.auto, "format") {
		q.add("format_fallback", imgixFormats[asked])
	} else {
		q.add("format", cmp.Or(format, "origin"))
	}
	if p.has("q") {
		quality = math.Round(p.number("q", 1, 100))
	}
	q.add("quality", quality)
	q.add("progressive", asked == "pjpg")
	q.add("palette", asked == "png8")
	if format == "avif" && p.isTrue("lossless") {
		p.refuse("lossless with fm=avif")
	}
	// imgix ignores it for the formats that have no such mode.
	isLossy := format == "jpeg" || format == "avif" || format == "photo" || format == ""
	q.add("lossless", p.isTrue("lossless") && (!isLossy || slices.Contains(p.auto, "format")))
}
