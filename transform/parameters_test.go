package transform

import (
	"slices"
	"strings"
	"testing"
)

func TestEveryParameterHasAClassAndAPrinter(t *testing.T) {
	for _, p := range parameters {
		if p.class < classFraming || p.class > classDelivery || p.print == nil {
			t.Errorf("%s is not complete", p.name())
		} else if value := p.print(new(newDraft())); value != "" {
			t.Errorf("%s prints its default as %q", p.name(), value)
		}
	}
}

// Every cache key holds this text, so a change to it makes every variant miss.
func TestCanonicalQueryKeepsItsOrderAndSpelling(t *testing.T) {
	const want = "width=40&height=30&resize=pad&enlarge=true&padding=1,2,3,4&orient=5&trim=20&trim_color=ff0000ff" +
		"&trim_equal=h&flip=hv&rotation=7.5&crop=1,2,30,40&crop_origin=image&crop_unit=pct&crop_view=9&crop_fit=true" +
		"&focus=0.2,0.3&zoom=2&background=blur&brightness=1.1&contrast=1.2&saturation=0&gamma=2&pixelate=3&blur=1" +
		"&sharpen=2&grayscale=true&frame=0&watermark=a%20b&watermark_opacity=0.5&quality=auto&max_bytes=1000000" +
		"&progressive=true&palette=true&metadata=none&pass=gif,svg&format_fallback=photo&formats=avif,webp"
	pairs := strings.Split(want, "&")
	slices.Reverse(pairs)
	if got, err := ParseCanonical(strings.Join(pairs, "&")); err != nil || got.String() != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestFormatsIsPartOfATransformButAsksForNone(t *testing.T) {
	for query, want := range map[string]string{
		"formats=webp":                     "",
		"formats=WebP,+avif,webp&q=80":     "format=auto&formats=webp,avif",
		"w=9&formats=jxl&format=png":       "width=9&format=png",
		"w=9&formats=undefined,null&blur=": "width=9",
	} {
		if got := parse(t, query).String(); got != want {
			t.Errorf("%s gave %q, want %q", query, got, want)
		}
	}
	if parser.IsPreset(parse(t, "preset=detail&formats=jxl")) {
		t.Error("a preset with formats counts as the preset")
	}
	if parse(t, "w=9&formats=jxl").For("image/png") != parse(t, "w=9").For("image/png") {
		t.Error("formats splits the cache")
	}
}
