package overviews

import (
	"slices"
	"testing"
)

func TestNamesBreakAtSpacesAndHyphens(t *testing.T) {
	for text, want := range map[string][]string{
		"cordless drill": {"cordless", "drill"},
		"cordless-drill": {"cordless-", "drill"},
		"cordless":       {"cordless"},
	} {
		if got := wrap(text, ems("cordless-dri"), 2); !slices.Equal(got, want) {
			t.Errorf("%q gives %q", text, got)
		}
	}
}

func TestWarningIsGivenOnce(t *testing.T) {
	var w warnings
	for _, text := range []string{"a", "b", "a"} {
		w.add("%s", text)
	}
	if got := w.list(); !slices.Equal(got, []string{"a", "b"}) {
		t.Errorf("got %q", got)
	}
}
