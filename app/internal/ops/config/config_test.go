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
	args = append(args, "--origin", os.TempDir(), "--config", service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(file)))
	return Load(args, func(name string) string { return env[name] }, nil)
}

func TestFlagBeatsEnvironmentBeatsFile(t *testing.T) {
	c, err := load(t, "workers: 1\nqueue-size: 1\nmax-frames: 1", map[string]string{"REFRACT_WORKERS": "2", "REFRACT_QUEUE_SIZE": "2"},
		"--workers=3", "--public", "a", "--public", "b, c", "--tuned-path=false")
	if err != nil || c.Workers != 3 || c.QueueSize != 2 || c.Limits.Frames != 1 || c.Limits.Side != 8192 || c.TunedPath || !slices.Equal(c.Public, []string{"a", "b", "c"}) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	const clean = "public: [a, b]\nrevalidate-after: 24h\ncache-memory: 1GiB\ntuned-path: false\npresets:\n  hero: w=9\nbuckets:\n  a:\n    cache-control: no-cache\n"
	want, err := load(t, clean, nil)
	if err != nil || want.Freshness.RevalidateAfter != 24*time.Hour || want.CacheMemory != 1<<30 || want.BucketCacheControl.For("a") != "no-cache" {
		t.Fatalf("got %+v, %v", want, err)
	}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	for _, file := range []string{
		"\ufeff" + clean, utf16, "---\n" + clean + "---\n", strings.ReplaceAll(clean, "\n", "\r\n"), clean + "workers:\n",
		strings.NewReplacer("[a, b]", "a,b", "24h", "1d", "1GiB", "1024 mib", "false", "Off", "cache-", "Cache_", "w=9", "{w: 9}").Replace(clean),
		strings.NewReplacer(" [a, b]", "\n  - a\n  - b", "24h", "86400").Replace(clean),
	} {
		if got, err := load(t, file, nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", file, got, err)
		}
	}
}

func TestEveryMistakeIsListed(t *testing.T) {
	_, err := load(t, "cach-disk: 1\ncache-memory: 1,5GB\nworkers: 1\nworkers: 2\npresets:\n  a: w=x\nbuckets:\n  a:\n    ttl: 1\n",
		map[string]string{"REFRACT_FORMATS": "webp,bmp"}, "--nope", "--listen", "here", "--redis", "here")
	for _, mention := range []string{`:1: unknown key "cach-disk"`, ":2: cache-memory must be a size", "given twice", "preset a: width", `"ttl"`, "REFRACT_FORMATS", "--nope", "--listen must be", "redis must be a URL"} {
		if err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%q is not in %v", mention, err)
		}
	}
}
