package params

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/transform/internal/effect"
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

func TestEffectsAreEqualInWhateverOrderTheyAreGiven(t *testing.T) {
	parse := func(query string) Values {
		v, err := ParseCanonical(query)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	want := []effect.Step{effect.Tone{Gamma: effect.FactorOf(2)}, effect.Blur{Sigma: 1}, effect.Pixelate{Side: 3}}
	a, b := parse("pixelate=3&gamma=2&blur=1"), parse("sharpen=0&blur=1&contrast=1&gamma=2&pixelate=3")
	if a != b || !slices.Equal(a.Effects.Steps(), want) {
		t.Errorf("got %v and %v, want %v", a.Effects.Steps(), b.Effects.Steps(), want)
	}
}

// A set sorts its steps by their order alone, so two of one order would make equal URLs differ.
func TestEachEffectHasAnOrderOfItsOwn(t *testing.T) {
	types := map[int]string{}
	for _, p := range parameters {
		for _, value := range []string{"2", "0.5", "true"} {
			var d draft
			if p.set == nil || !p.set(&d, value) {
				continue
			}
			for _, s := range d.Effects.Steps() {
				order, name := s.Traits().Order, fmt.Sprintf("%T", s)
				if other, isTaken := types[order]; isTaken && other != name {
					t.Errorf("%s and %s both have the order %d", name, other, order)
				}
				types[order] = name
			}
		}
	}
	if len(types) < 5 {
		t.Errorf("only %v were found", types)
	}
}

func TestEveryParameterIsInTheReference(t *testing.T) {
	reference, err := os.ReadFile("../../../docs/urls.md")
	if err != nil {
		t.Fatal(err)
	}
	for name := range parametersByName {
		if !regexp.MustCompile("`" + name + "[`=]").Match(reference) {
			t.Errorf("urls.md does not mention %s", name)
		}
	}
}
