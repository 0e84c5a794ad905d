package dialect

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/fault"
)

// imgproxy reads /SIGNATURE/OPTION/…/SOURCE.
type imgproxy struct {
	*setup
	hexKeys, hexSalts string
	keys, salts       [][]byte
	signatureSize     int
	trusted           []string
	presets           map[string][]string
	baseURL           string
	autoFormats       []string

	onlyPresets, includesFilename, animations bool
}

var imgproxyKind = kind{name: "imgproxy", newParser: newImgproxy, healthPath: "/health"}

func newImgproxy(s *setup, set *setting.Set, readers map[string]setting.Reader) urlParser {
	l := &imgproxy{setup: s, signatureSize: sha256.Size, presets: map[string][]string{}}
	l.hexKeys, l.hexSalts = set.Getenv("IMGPROXY_KEY"), set.Getenv("IMGPROXY_SALT")
	maps.Copy(readers, map[string]setting.Reader{
		"key":                setting.Into(&l.hexKeys, secret(set)),
		"salt":               setting.Into(&l.hexSalts, secret(set)),
		"signature-size":     setting.Into(&l.signatureSize, setting.Count(1, sha256.Size)),
		"trusted-signatures": setting.Into(&l.trusted, setting.ListOf(setting.Text)),
		"presets":            l.readPresets,
		"only-presets":       setting.Into(&l.onlyPresets, setting.Boolean),
		"base-url":           setting.Into(&l.baseURL, setting.Text),
		"auto-formats":       setting.Into(&l.autoFormats, autoFormats),
		"animations":         setting.Into(&l.animations, setting.Boolean),

		"base64-url-includes-filename": setting.Into(&l.includesFilename, setting.Boolean),
	})
	return l
}

func (l *imgproxy) check() (isSigned bool, _ error) {
	var keysErr, saltsErr error
	l.keys, keysErr = hexList(l.hexKeys)
	l.salts, saltsErr = hexList(l.hexSalts)
	if keysErr != nil || saltsErr != nil || len(l.keys) != len(l.salts) {
		return false, errors.New("key and salt must be hexadecimal, and as many of one as of the other")
	}
	for _, name := range slices.Sorted(maps.Keys(l.presets)) {
		if err := l.newValues().usePresets([]string{name}); err != nil {
			return false, fmt.Errorf("preset %s: %s", name, fault.From(err).Message)
		}
	}
	return l.keys != nil, nil
}

// autoFormats is in imgproxy's order of preference. True alone is WebP, as in most installations.
var autoFormats = setting.Kind[[]string]{
	Name:    "list",
	Accepts: "a list of webp, avif and jxl",
	Parse: func(s string) ([]string, bool) {
		if on, isSwitch := setting.Boolean.Parse(s); isSwitch {
			s = map[bool]string{true: "webp"}[on]
		}
		all := []string{"jxl", "avif", "webp"}
		given, ok := setting.ListOf(setting.OneOf(all...)).Parse(s)
		return slices.DeleteFunc(all, func(format string) bool { return !slices.Contains(given, format) }), ok
	},
}

func hexList(text string) (all [][]byte, _ error) {
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ' ' }) {
		decoded, err := hex.DecodeString(part)
		if err != nil {
			return nil, err
		}
		all = append(all, decoded)
	}
	return all, nil
}

// readPresets takes a mapping, or imgproxy's own "name=options", in a list or between commas.
func (l *imgproxy) readPresets(section setting.Entry) {
	add := func(name, options string) {
		l.presets[strings.TrimSpace(name)] = strings.Split(strings.Trim(options, " /"), "/")
	}
	for item := range section.Items() {
		text, isScalar := item.Scalar()
		if !isScalar {
			for preset := range item.Entries("presets") {
				options, _ := preset.Text()
				add(preset.Name, options)
			}
			continue
		}
		for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
			name, options, isPreset := strings.Cut(line, "=")
			if isPreset && !strings.HasPrefix(line, "#") {
				add(name, options)
			} else if !strings.HasPrefix(line, "#") {
				item.Fail("a preset is written as name=option/option")
			}
		}
	}
}

var collapsedScheme = regexp.MustCompile(`^(\w+):/([^/])`)

// repaired undoes what reverse proxies do to a path: escaping colons, and merging slashes.
func repaired(path string) string {
	options, source, isPlain := strings.Cut(path, "/plain/")
	options = strings.ReplaceAll(options, "%3A", ":")
	if !isPlain {
		return options
	}
	slashes := "//"
	if strings.HasPrefix(source, "local:") {
		slashes = "///"
	}
	return options + "/plain/" + collapsedScheme.ReplaceAllString(source, "${1}:"+slashes+"${2}")
}

func (l *imgproxy) verifies(signature, path string) bool {
	if slices.Contains(l.trusted, signature) {
		return true
	}
	given, err := base64.RawURLEncoding.DecodeString(signature)
	for i, key := range l.keys {
		mac := hmac.New(sha256.New, key)
		mac.Write(l.salts[i])
		mac.Write([]byte(path))
		if err == nil && hmac.Equal(given, mac.Sum(nil)[:l.signatureSize]) {
			return true
		}
	}
	return false
}

func badPath(why string) error {
	return fault.New(http.StatusNotFound, "bad_url", "this is not an imgproxy URL: %s", why)
}

func (l *imgproxy) read(path, _ string) (m parsedURL, err error) {
	signature, rest, hasRest := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	if signature == "" || !hasRest {
		return m, badPath("it needs a signature, options and a source")
	}
	rest = repaired("/" + rest)
	if m.signed = l.keys != nil; m.signed && !l.verifies(signature, rest) {
		return m, errSignature
	}
	o := l.newValues()
	sourceParts, err := o.readOptions(strings.Split(rest[1:], "/"))
	if err != nil {
		return m, err
	}
	source, extension, err := l.decodeSource(sourceParts)
	if err == nil && extension != "" && !o.raw {
		err = o.apply("format:" + extension)
	}
	if err != nil {
		return m, err
	}
	if !strings.HasPrefix(source, l.baseURL) {
		source = l.baseURL + source
	}
	if m.object, err = l.sources.find(source, false, l.defaultPlace); err != nil {
		return m, err
	}
	m.expires, m.cacheControl = o.expires, "public, max-age=31536000"
	if o.filename != "" || o.attaches {
		m.disposition = map[bool]string{true: "attachment", false: "inline"}[o.attaches]
		m.stem = cmp.Or(o.filename, stemOf(m.key))
	}
	m.query, err = o.query()
	return m, err
}

func (l *imgproxy) decodeSource(parts []string) (source, extension string, err error) {
	if len(parts) > 1 && parts[0] == "plain" {
		source, extension, _ = strings.Cut(strings.Join(parts[1:], "/"), "@")
		if source, err = url.PathUnescape(source); err != nil || source == "" || strings.Contains(extension, "@") {
			return "", "", badPath("its source is empty, or has a stray % or a second @")
		}
		return source, extension, nil
	}
	if len(parts) > 1 && parts[0] == "enc" {
		return "", "", unsupported("enc")
	}
	if len(parts) > 1 && l.includesFilename {
		parts = parts[:len(parts)-1]
	}
	source, extension, _ = strings.Cut(strings.Join(parts, ""), ".")
	decoded, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(source, "="))
	if err != nil || len(decoded) == 0 {
		return "", "", badPath("its source is neither after plain/ nor in Base64")
	}
	return string(decoded), extension, nil
}

var imgproxyStatuses = map[string]int{
	"bad_parameter":    http.StatusNotFound,
	"bad_key":          http.StatusNotFound,
	"forbidden_source": http.StatusNotFound,
	unsupportedCode:    http.StatusNotFound,

	"unsupported_format": http.StatusUnprocessableEntity,
	"not_an_image":       http.StatusUnprocessableEntity,
	"unsupported_image":  http.StatusUnprocessableEntity,
	"source_too_large":   http.StatusUnprocessableEntity,
	"output_too_large":   http.StatusUnprocessableEntity,
	"render_too_large":   http.StatusUnprocessableEntity,

	"overloaded":     http.StatusTooManyRequests,
	"render_timeout": http.StatusServiceUnavailable,
}

func (l *imgproxy) mapError(e *fault.Error) *fault.Error {
	// Only the source shows that it is no SVG.
	if strings.HasPrefix(e.Message, "format=svg") {
		return withStatus(e, http.StatusUnprocessableEntity)
	}
	return withStatus(e, cmp.Or(imgproxyStatuses[e.Code], e.Status))
}
