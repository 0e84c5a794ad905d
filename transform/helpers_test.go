package transform

import (
	"errors"
	"image"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/picture"
)

var (
	parser, _ = NewParser(nil, Limits{})
	standard  = NewRenderer(Config{})
	general   = NewRenderer(Config{GeneralPathOnly: true})
)

func parse(t testing.TB, query string) Options {
	t.Helper()
	o, err := parser.Parse(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return o
}

func renderWith(t testing.TB, r *Renderer, file []byte, query string, accepted ...Format) Result {
	t.Helper()
	result, err := r.Render(file, parse(t, query), accepted)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return result
}

func render(t testing.TB, file []byte, query string, accepted ...Format) Result {
	t.Helper()
	return renderWith(t, standard, file, query, accepted...)
}

// look renders and decodes. Go has no AVIF decoder, so that takes a second render.
func look(t testing.TB, file []byte, query string) *image.NRGBA {
	t.Helper()
	result := render(t, file, query)
	if result.Format == AVIF {
		result = render(t, result.Bytes, "format=png")
	}
	return picture.Decode(t, result.Bytes)
}

func expectRefusal(t testing.TB, err error, kind Kind, mentions string) {
	t.Helper()
	refusal, ok := errors.AsType[*Error](err)
	if !ok || refusal.Kind != kind || !strings.Contains(refusal.Message, mentions) {
		t.Errorf("got %v, want %s that mentions %q", err, kind, mentions)
	}
}

func expectRefused(t testing.TB, file []byte, query string, kind Kind, mentions string) {
	t.Helper()
	_, err := standard.Render(file, parse(t, query), nil)
	expectRefusal(t, err, kind, mentions)
}
