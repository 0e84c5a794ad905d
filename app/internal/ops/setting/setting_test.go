package setting

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
)

// example has one setting of each shape.
type example struct {
	*Set
	workers int
	public  []string
	studio  bool
	widths  ByBucket[[]int]
}

func read(t *testing.T, file string, env map[string]string, args ...string) (*example, error) {
	e := &example{Set: NewSet()}
	Flag(e.Flags, &e.workers, "max-workers", Count(1, 9), 1, "")
	Flag(e.Flags, &e.public, "public", ListOf(BucketName), "", "")
	Flag(e.Flags, &e.studio, "studio", Boolean, false, "")
	e.widths = BucketKey(e.Set, "widths", ListOf(Count(1, 1000)))
	args = append(args, "--config", service.WriteFile(t, t.TempDir(), "a.yaml", []byte(file)))
	if err := e.Read(args, func(name string) string { return env[name] }, nil); err != nil {
		return e, err
	}
	return e, e.Mistakes()
}

func TestFlagBeatsEnvironmentBeatsFileBeatsDefault(t *testing.T) {
	env := map[string]string{"REFRACT_MAX_WORKERS": "3"}
	for want, c := range map[int]struct {
		file string
		env  map[string]string
		args []string
	}{
		1: {"max-workers:", nil, nil},
		2: {"Max_Workers: 2", nil, nil},
		3: {"max-workers: 2", env, nil},
		4: {"max-workers: 2", env, []string{"--max-workers=9", "--max-workers", "4"}},
	} {
		e, err := read(t, c.file, c.env, c.args...)
		if err != nil || e.workers != want || e.IsGiven("max-workers") != (want > 1) {
			t.Errorf("got %d, %v; want %d", e.workers, err, want)
		}
	}
}

func TestRepeatedListFlagAddsUpAndBareBooleanIsTrue(t *testing.T) {
	e, err := read(t, "public: [z]", nil, "--public", "a,b", "--studio", "--public", "b, c/")
	if err != nil || !slices.Equal(e.public, []string{"a", "b", "c"}) || !e.studio {
		t.Errorf("got %v, %v, %v", e.public, e.studio, err)
	}
}

func TestBucketTakesMissingKeysFromTheWildcard(t *testing.T) {
	e, err := read(t, `buckets: {"*": {widths: [1, 2]}, own: {widths: 3}, named: {}}`, nil)
	got := fmt.Sprint(e.widths.For("own"), e.widths.For("named"), e.widths.For("other"), e.Buckets)
	if err != nil || got != "[3] [1 2] [1 2] [* own named]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestEveryMistakeIsListedWithItsSource(t *testing.T) {
	const file = "max-workers: 10\nwrokers: 1\nbuckets:\n  a: {widths: wide, depth: 1}\n  a: {}\n"
	_, err := read(t, file, map[string]string{"REFRACT_STUDIO": "maybe"}, "--pubic", "--public=a/b")
	for _, want := range []string{
		"unknown flag --pubic",
		"--public must be a comma-separated list",
		`REFRACT_STUDIO must be true or false, not "maybe"`,
		"a.yaml:1: max-workers must be a whole number from 1 to 9",
		`a.yaml:2: unknown key "wrokers"`,
		"a.yaml:4: widths must be",
		`a.yaml:4: unknown key "depth" in bucket a`,
		`a.yaml:5: "a" is given twice`,
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q is not in:\n%v", want, err)
		}
	}
}

func TestUnreadableInput(t *testing.T) {
	for file, want := range map[string]string{
		"public: *":                      "not valid YAML",
		"studio: true\n---\nstudio: off": "more than one YAML document",
		"- studio":                       "the file must be lines of",
		"public: {a: b}":                 "must be a value or a list of values",
	} {
		if _, err := read(t, file, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v", file, err)
		}
	}
	if _, err := read(t, "", nil, "-studio"); !strings.Contains(fmt.Sprint(err), "two dashes") {
		t.Errorf("one dash gave %v", err)
	}
	if _, err := read(t, "", nil, "-h"); !errors.Is(err, ErrHelp) {
		t.Errorf("-h gave %v", err)
	}
}

// expectKind takes for each text its printed value, or "" if the text must be refused.
func expectKind[T any](t *testing.T, kind Kind[T], cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if value, err := kind.read(text); (err != nil) != (want == "") || err == nil && fmt.Sprint(value) != want {
			t.Errorf("the %s %q gave %v, %v; want %q", kind.Name, text, value, err, want)
		}
	}
}

func TestKinds(t *testing.T) {
	t.Setenv("HOME", "/home/ann")
	expectKind(t, Path, map[string]string{"~/a": "/home/ann/a", "~a": "~a"})
	expectKind(t, Duration, map[string]string{"90": "1m30s", "1.5 D": "36h0m0s", "0": "0s", "-1s": "", "99999d": ""})
	expectKind(t, Timeout, map[string]string{"5ms": "5ms", "0": ""})
	expectKind(t, Size(1), map[string]string{"2KiB": "2048", "2 kb": "2000", "1,5GB": "", "0": ""})
	expectKind(t, Boolean, map[string]string{"Yes": "true", "off": "false", "2": ""})
	expectKind(t, Address, map[string]string{"80": "127.0.0.1:80", ":80": ":80", "host": "", ":70000": ""})
	expectKind(t, BaseURL, map[string]string{"https://a.test/b/": "https://a.test/b", "a.test": "", "http://a?b": ""})
	expectKind(t, Network, map[string]string{"10.0.0.1": "10.0.0.1/32", "fd00::/8": "fd00::/8", "10.0.0/8": ""})
	expectKind(t, Share, map[string]string{"0.5": "0.5", "1.1": "", "NaN": ""})
	expectKind(t, LogLevel, map[string]string{"Warning": "WARN", "loud": ""})
	expectKind(t, Place, map[string]string{"/a/b/": "a/b", "a": "a", "a//b": "", "a/..": "", "*": ""})
	expectKind(t, OneOf("a", "b"), map[string]string{"B": "b", "c": ""})
	expectKind(t, HeaderValue, map[string]string{"a, b": "a, b", "a\nb": ""})
}
