package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"html"
	"image"
	"image/color"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// exchange is a request, and what a release answered to it.
type exchange struct {
	// Route is the pattern that the request stands for.
	Route  string `json:"route,omitempty"`
	Admin  bool   `json:"admin,omitempty"`
	As     string `json:"as,omitempty"`
	Method string `json:"method"`
	Path   string `json:"path"`
	Body   any    `json:"body,omitempty"`
	Upload []byte `json:"upload,omitempty"`
	Type   string `json:"type,omitempty"`
	// Headers has pairs of name and value.
	Headers []string `json:"headers,omitempty"`
	// Returns names the headers of the answer that a client needs.
	Returns []string `json:"returns,omitempty"`
	// Stored says that the answer is a stored file, which must come back byte for byte.
	Stored bool   `json:"stored,omitempty"`
	Answer object `json:"answer,omitempty"`
}

func (e exchange) String() string {
	text := fmt.Sprintf("%s %.90s as %q", e.Method, e.Path, e.As)
	// All GraphQL requests have one path.
	if body, _ := e.Body.(object); body["query"] != nil {
		text += fmt.Sprintf(" %.60q", body["query"])
	}
	return text
}

// restored is a server on what a release stored, with the bearer tokens that the release minted.
type restored struct {
	*server
	tokens map[string]string
}

func (s restored) send(e exchange) service.Response {
	s.t.Helper()
	if e.Admin {
		body, _ := json.Marshal(e.Body)
		return service.Send(s.t, e.Method, s.admin+e.Path, body)
	}
	if e.Upload != nil {
		headers := append([]string{"Content-Type", e.Type}, e.Headers...)
		return s.as(s.tokens[e.As], e.Method, e.Path, e.Upload, headers...)
	}
	return s.as(s.tokens[e.As], e.Method, e.Path, e.Body, e.Headers...)
}

// observe describes an answer by what must last, and so a rendered image by its appearance, not its bytes.
func (s restored) observe(e exchange) object {
	s.t.Helper()
	response := s.send(e)
	mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	seen := object{"status": float64(response.Status), "type": mediaType}
	for _, name := range e.Returns {
		seen[name] = response.Header.Get(name)
	}
	switch {
	case len(response.Body) == 0:
	case mediaType == "application/json":
		var body any
		response.JSON(s.t, &body)
		seen["json"] = s.followImageURLs(body)
	case e.Stored:
		seen["sha256"] = fmt.Sprintf("%x", sha256.Sum256(response.Body))
		seen["cache-control"] = response.Header.Get("Cache-Control")
		if robots := response.Header.Get("X-Robots-Tag"); robots != "" {
			seen["robots"] = robots
		}
	case strings.HasPrefix(mediaType, "image/"):
		seen["picture"] = appearanceOf(response.Image(s.t))
	case mediaType == "text/html" && response.Status == http.StatusOK:
		seen["page"] = s.contentsOf(string(response.Body))
	}
	return seen
}

// isSuccess also looks at the body, as GraphQL refuses with a 200.
func isSuccess(answer object) bool {
	body, _ := answer["json"].(object)
	return answer["status"].(float64) < 400 && body["errors"] == nil
}

var (
	headingOnPage = regexp.MustCompile(`<h1[^>]*>([^<]*)`)
	altOnPage     = regexp.MustCompile(`<img [^>]*\balt="([^"]*)"`)
)

func (s restored) contentsOf(page string) object {
	texts := []any{}
	for _, pattern := range []*regexp.Regexp{headingOnPage, altOnPage} {
		for _, found := range pattern.FindAllStringSubmatch(page, -1) {
			texts = append(texts, html.UnescapeString(found[1]))
		}
	}
	images := []any{}
	for _, found := range imageOnPage.FindAllStringSubmatch(page, -1) {
		images = append(images, appearanceOf(s.visit(found[1]).Image(s.t)))
	}
	return object{"texts": texts, "pictures": images}
}

// appearanceOf gives an image's size, and the colour in the middle of each quarter.
func appearanceOf(m *image.NRGBA) string {
	colours := map[string]color.NRGBA{
		"red":    testimg.Red,
		"green":  testimg.Green,
		"blue":   testimg.Blue,
		"yellow": testimg.Yellow,
	}
	width, height := m.Rect.Dx(), m.Rect.Dy()
	looks := fmt.Sprintf("%dx%d", width, height)
	for _, quarters := range []image.Point{{1, 1}, {3, 1}, {1, 3}, {3, 3}} {
		pixel := m.NRGBAAt(width*quarters.X/4, height*quarters.Y/4)
		seen := "other"
		for name, colour := range colours {
			if testimg.Near(pixel, colour) {
				seen = name
			}
		}
		looks += " " + seen
	}
	return looks
}

// corrected has the values that a release got wrong, and what they are now.
var corrected = map[any]any{
	"A container with 2 objects: 1 supplies, 1 tools.": "A container with 2 objects: " +
		"1 of type supplies, 1 of type tools.",
}

// expectContains allows an answer to have gained fields, and nothing else.
func expectContains(t *testing.T, where string, got, want any) {
	t.Helper()
	switch want := want.(type) {
	case object:
		fields, isObject := got.(object)
		if !isObject {
			t.Errorf("%s is %.200s, want an object", where, fmt.Sprint(got))
			return
		}
		for _, name := range slices.Sorted(maps.Keys(want)) {
			if value, present := fields[name]; present {
				expectContains(t, where+"."+name, value, want[name])
			} else {
				t.Errorf("%s.%s is missing", where, name)
			}
		}
	case []any:
		items, isList := got.([]any)
		if !isList || len(items) != len(want) {
			t.Errorf("%s is %.200s, want %d items", where, fmt.Sprint(got), len(want))
			return
		}
		for i := range want {
			expectContains(t, fmt.Sprintf("%s[%d]", where, i), items[i], want[i])
		}
	default:
		if correction, wasWrong := corrected[want]; got != want && (!wasWrong || got != correction) {
			t.Errorf("%s is %.200s, want %.200s", where, fmt.Sprint(got), fmt.Sprint(want))
		}
	}
}

// dropFields removes the named fields at any depth.
func dropFields(value any, names []string) {
	switch value := value.(type) {
	case object:
		for name, field := range value {
			dropFields(field, names)
			if slices.Contains(names, name) {
				delete(value, name)
			}
		}
	case []any:
		for _, item := range value {
			dropFields(item, names)
		}
	}
}

// shapeOf replaces each value of a JSON answer by its type, and a list by its first item.
func shapeOf(value any) any {
	switch value := value.(type) {
	case object:
		shape := object{}
		for name, field := range value {
			shape[name] = shapeOf(field)
		}
		return shape
	case []any:
		if len(value) == 0 {
			return value
		}
		return []any{shapeOf(value[0])}
	case nil:
		return nil
	default:
		return fmt.Sprintf("%T", value)
	}
}

func readAs(who, path string) exchange { return exchange{As: who, Method: http.MethodGet, Path: path} }

func downloadAs(who, path string) exchange {
	return exchange{As: who, Method: http.MethodGet, Path: path, Stored: true}
}

func sendAs(who, method, path string, body any) exchange {
	return exchange{As: who, Method: method, Path: path, Body: body}
}

func uploadAs(who, method, path string, content []byte) exchange {
	return exchange{As: who, Method: method, Path: path, Upload: content, Type: http.DetectContentType(content)}
}
