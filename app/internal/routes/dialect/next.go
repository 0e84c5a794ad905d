package dialect

import (
	"cmp"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/internal/fault"
)

// next reads the URLs of Next.js's image optimiser, and of Vercel's.
type next struct {
	*setup
	// An empty list allows all.
	widths, qualities []int
}

var nextPaths = []string{"/_next/image", "/_vercel/image"}

var nextKind = kind{name: "next", newParser: newNext, defaultPaths: nextPaths, hasPlainErrors: true}

func newNext(s *setup, _ *setting.Set, readers map[string]setting.Reader) urlParser {
	n := &next{
		setup:     s,
		widths:    []int{16, 32, 48, 64, 96, 128, 256, 384, 640, 750, 828, 1080, 1200, 1920, 2048, 3840},
		qualities: []int{75},
	}
	readers["widths"] = setting.Into(&n.widths, listOrAny(setting.Count(1, 1e6)))
	readers["qualities"] = setting.Into(&n.qualities, listOrAny(setting.Count(1, 100)))
	return n
}

func (*next) check() (isSigned bool, _ error) { return false, nil }

func listOrAny(item setting.Kind[int]) setting.Kind[[]int] {
	list := setting.ListOf(item)
	accepts := list.Accepts + ", or any"
	return setting.Kind[[]int]{Name: list.Name, Accepts: accepts, Parse: func(s string) ([]int, bool) {
		if strings.EqualFold(s, "any") {
			return nil, true
		}
		return list.Parse(s)
	}}
}

func (n *next) read(below, rawQuery string) (m parsedURL, err error) {
	const longestSource = 3072
	if strings.Trim(below, "/") != "" {
		return m, fault.NotFound()
	}
	values, _ := url.ParseQuery(strings.ReplaceAll(strings.ReplaceAll(rawQuery, "&amp;", "&"), ";", "%3B"))
	for _, name := range []string{"url", "w", "q"} {
		if len(values[name]) != 1 || values.Get(name) == "" {
			return m, badOption(name, "must be given once")
		}
	}
	source := values.Get("url")
	sourcePath, _, _ := strings.Cut(source, "?")
	isPath := strings.HasPrefix(source, "/") && !strings.HasPrefix(source, "//")
	switch {
	case len(source) > longestSource:
		return m, badOption("url", "can have at most %d characters", longestSource)
	case !isPath && !isWebURL(source):
		return m, badOption("url", "must be a path with one slash at its start, or an http or https URL")
	case isPath && strings.Contains(sourcePath+"/", nextPaths[0]+"/"):
		return m, badOption("url", "cannot lead to the optimiser itself")
	}
	width, widthErr := listed(values, "w", n.widths, anySize, "widths")
	quality, qualityErr := listed(values, "q", n.qualities, 100, "qualities")
	if err := cmp.Or(widthErr, qualityErr); err != nil {
		return m, err
	}
	m.query.add("width", min(width, n.Limits.Side))
	m.query.add("quality", quality)
	m.query.add("format_fallback", "compatible")
	m.query.add("pass", "svg")
	m.query.add("v", values.Get("dpl"))
	m.cacheControl = "public, max-age=14400, must-revalidate"
	if strings.HasPrefix(source, "/_next/static/") {
		m.cacheControl = "public, max-age=315360000, immutable"
	}
	m.object, err = n.sources.find(source, true, n.defaultPlace)
	m.disposition, m.stem = "attachment", stemOf(m.key)
	return m, err
}

func isWebURL(source string) bool {
	scheme, _, _ := strings.Cut(source, "://")
	return strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https")
}

func stemOf(key string) string {
	name := path.Base(key)
	return strings.TrimSuffix(name, path.Ext(name))
}

func listed(values url.Values, name string, allowed []int, highest uint64, settingName string) (int, error) {
	value, err := strconv.ParseUint(values.Get(name), 10, 32)
	if err != nil || value < 1 || value > highest {
		return 0, badOption(name, "must be a whole number from 1 to %d", highest)
	}
	if len(allowed) > 0 && !slices.Contains(allowed, int(value)) {
		return 0, badOption(name, "must be one of the dialect's %s, %v", settingName, allowed)
	}
	return int(value), nil
}

func (n *next) mapError(e *fault.Error) *fault.Error {
	isNoImage := e.Status == http.StatusUnsupportedMediaType || e.Status == http.StatusUnprocessableEntity
	if isNoImage || e.Code == "forbidden_source" {
		return withStatus(e, http.StatusBadRequest)
	}
	return e
}
