package storage

import (
	"encoding/json"
	"testing"
)

func TestIntegerAsClientsSendIt(t *testing.T) {
	const untouched = 100
	for text, want := range map[string]integer{
		`7`: 7, `"7"`: 7, `" 7 "`: 7, `7.0`: 7, `1e3`: 1000, `null`: untouched, `-50`: -1, `1e300`: 1 << 53,
	} {
		got := integer(untouched)
		if err := json.Unmarshal([]byte(text), &got); err != nil || got != want {
			t.Errorf("%s gave %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{`7.5`, `"seven"`, `""`, `"NaN"`, `true`, `[7]`} {
		if err := json.Unmarshal([]byte(text), new(integer)); err == nil {
			t.Errorf("%s passed for a whole number", text)
		}
	}
}

func TestChangeTellsAbsentFromNull(t *testing.T) {
	for text, want := range map[string]change[bool]{
		`{}`:               {},
		`{"public": null}`: {given: true},
		`{"public": true}`: {given: true, value: true},
	} {
		var got bucketChange
		if err := json.Unmarshal([]byte(text), &got); err != nil || got.Public != want {
			t.Errorf("%s gave %+v, %v", text, got.Public, err)
		}
	}
}

func TestParseSize(t *testing.T) {
	for value, want := range map[any]int64{
		0.0:        0,
		1234.0:     1234,
		1e300:      1 << 53,
		"1234":     1234,
		"1234B":    1230,
		"20kb":     20_000,
		" 1.5 MB ": 1_500_000,
		"1.2345GB": 1_230_000_000,
	} {
		if got, ok := parseSize(value); !ok || got != want {
			t.Errorf("%#v gave %d, %v; want %d", value, got, ok, want)
		}
	}
	for _, value := range []any{nil, true, -1.0, 1.5, "", "-1", "MB", "1,5MB", "1MiB", "1TB"} {
		if got, ok := parseSize(value); ok {
			t.Errorf("%#v passed for %d bytes", value, got)
		}
	}
}
