package config

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/refract/refract/internal/testkit/service"
)

func load(t *testing.T, file string, env map[string]string, args ...string) (*Config, error) {
	t.Helper()
	path := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(file))
	args = append(args, "--origin", os.TempDir(), "--config", path)
	return Load(args, func(name string) string { return env[name] }, nil)
}

func TestFlagBeatsEnvironmentBeatsFile(t *testing.T) {
	env := map[string]string{"REFRACT_WORKERS": "2", "REFRACT_QUEUE_SIZE": "2"}
	c, err := load(t, "workers: 1\nqueue-size: 1\nmax-frames: 1", env,
		"--workers=3", "--public", "a", "--public", "b, c", "--tuned-path=false")
	if err != nil {
		t.Fatal(err)
	}
	if c.Workers != 3 || c.TunedPath || !slices.Equal(c.Public, []string{"a", "b", "c"}) {
		t.Errorf("the flags are not in %+v", c)
	}
	if c.QueueSize != 2 {
		t.Errorf("the environment's queue-size is not in %+v", c)
	}
	if c.Limits.Frames != 1 || c.Limits.Side != 8192 {
		t.Errorf("the file's max-frames or the default max-side is not in %+v", c.Limits)
	}
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	const clean = `public: [a, b]
revalidate-after: 24h
cache-memory: 1GiB
tuned-path: false
presets:
  hero: w=9
buckets:
  a:
    cache-control: no-cache
`
	want, err := load(t, clean, nil)
	if err != nil {
		t.Fatal(err)
	}
	cacheControl := want.BucketCacheControl.For("a")
	if want.Freshness.RevalidateAfter != 24*time.Hour || want.CacheMemory != 1<<30 || cacheControl != "no-cache" {
		t.Fatalf("got %+v", want)
	}
	respell := strings.NewReplacer(
		"[a, b]", "a,b", "24h", "1d", "1GiB", "1024 mib", "false", "Off", "cache-", "Cache_", "w=9", "{w: 9}")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for _, file := range []string{
		"\ufeff" + clean,
		utf16,
		"---\n" + clean + "---\n",
		strings.ReplaceAll(clean, "\n", "\r\n"),
		clean + "workers:\n",
		respell.Replace(clean),
		strings.NewReplacer(" [a, b]", "\n  - a\n  - b", "24h", "86400").Replace(clean),
	} {
		if got, err := load(t, file, nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", file, got, err)
		}
	}
}

func TestEveryMistakeIsListed(t *testing.T) {
	const file = `cach-disk: 1
cache-memory: 1,5GB
workers: 1
workers: 2
presets:
  a: w=x
buckets:
  a:
    ttl: 1
`
	env := map[string]string{"REFRACT_FORMATS": "webp,bmp"}
	_, err := load(t, file, env, "--nope", "--listen", "here", "--redis", "here")
	for _, mention := range []string{
		`:1: unknown key "cach-disk"`, ":2: cache-memory must be a size", "given twice", "preset a: width", `"ttl"`,
		"REFRACT_FORMATS", "--nope", "--listen must be", "redis must be a URL",
	} {
		if err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%q is not in %v", mention, err)
		}
	}
}
