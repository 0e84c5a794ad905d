package library

import (
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/access/auth"
)

func messageOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

func TestSetText(t *testing.T) {
	for _, c := range []struct {
		given         *string
		want, refusal string
	}{
		{nil, "old", ""},
		{new(""), "", ""},
		{new(" a b\n"), "a b", ""},
		{new("a\n\tb"), "a\n\tb", ""},
		{new("ééééé"), "ééééé", ""},
		{new("éééééé"), "old", "title can have at most 5 characters"},
		{new("a\x00"), "old", "title has a control character"},
		{new("a\x1b"), "old", "title has a control character"},
	} {
		got := "old"
		if refusal := messageOf(setText("title", &got, c.given, 5)); got != c.want || refusal != c.refusal {
			t.Errorf("got %q and %q, want %q and %q", got, refusal, c.want, c.refusal)
		}
	}
}

func TestFoldIgnoresCaseAndHowAnAccentIsStored(t *testing.T) {
	for _, text := range []string{"caf\u00e9", "CAF\u00c9", "Cafe\u0301"} {
		if got := fold(text); got != "caf\u00e9" {
			t.Errorf("%+q gave %+q", text, got)
		}
	}
}

func TestWhoOwnsWhat(t *testing.T) {
	alice := auth.Principal{Subject: "alice"}
	nameless := auth.Principal{Role: "authenticated"}
	for _, c := range []struct {
		who, maker auth.Principal
		want       bool
	}{
		{alice, alice, true},
		{auth.Principal{Role: auth.ServiceRole}, alice, true},
		{auth.Principal{Subject: "bob"}, alice, false},
		{auth.Principal{Role: "anon", Subject: "alice"}, alice, false},
		{nameless, nameless, false},
	} {
		if got := (&call{who: c.who}).owns(c.maker); got != c.want {
			t.Errorf("%+v gave %v", c, got)
		}
	}
}

func TestSlugsAreDistinctAndOfTheFormThatPagesTake(t *testing.T) {
	seen := map[string]bool{}
	for range 1000 {
		slug := randomSlug()
		if seen[slug] || !slugPattern.MatchString(slug) {
			t.Fatalf("got %q", slug)
		}
		seen[slug] = true
	}
}

func TestImageIDsAreOneLevelBelowTheirBucket(t *testing.T) {
	const sha256OfABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	if got := (ref{"b", "abc"}).id(); got != "b/"+sha256OfABC {
		t.Errorf("got %s", got)
	}
	if got := (ref{"b", "deep/er/key"}).id(); strings.Count(got, "/") != 1 {
		t.Errorf("got %s", got)
	}
}
