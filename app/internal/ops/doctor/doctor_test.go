package doctor

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/app/internal/sitetest"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// expect ignores the spaces that align the report.
func expect(t *testing.T, findings []finding, wantFailures int, wanted ...string) {
	t.Helper()
	var out strings.Builder
	if failures := report(findings, &out); failures != wantFailures {
		t.Errorf("%d checks failed:\n%s", failures, &out)
	}
	for _, want := range wanted {
		if !strings.Contains(strings.Join(strings.Fields(out.String()), " "), want) {
			t.Errorf("%q is not in:\n%s", want, &out)
		}
	}
}

func TestFolderOriginIsCheckedAndLeftAsItWas(t *testing.T) {
	c := sitetest.Load(t, "public: [photos, typo]\nbuckets: {uploads: {write: owner}, later: {}}")
	service.WriteFile(t, c.Origins.Main, "photos/a.jpg", nil)
	service.WriteFile(t, c.Origins.Main, "uploads/a.jpg", nil)
	expect(t, checkOrigins(t.Context(), c), 1,
		"ok origin answers",
		"ok buckets photos can be listed and read; it has no write rule",
		"ok buckets uploads can be listed, read and written",
		"FAIL buckets the public bucket typo does not exist Fix: correct --public",
		"warn buckets later does not exist yet",
		"ok system bucket refract-system is yours")
	if buckets, _ := os.ReadDir(c.Origins.Main); len(buckets) != 2 || len(service.Files(c.Origins.Main)) != 2 {
		t.Errorf("the origin now has %v, and %v", buckets, service.Files(c.Origins.Main))
	}
}

func TestWebOrigin(t *testing.T) {
	for want, c := range map[string]struct {
		status, failures int
		header           http.Header
	}{
		"ok origin web: answers":                     {http.StatusNotFound, 0, nil},
		"warn origin web: its base answers 401":      {http.StatusUnauthorized, 0, nil},
		"warn origin web: its base says no-store":    {http.StatusOK, 0, http.Header{"Cache-Control": {"no-store"}}},
		"warn origin web: it is an S3 service":       {http.StatusForbidden, 0, http.Header{"X-Amz-Request-Id": {"1"}}},
		"FAIL origin web: the web origin answered 5": {http.StatusBadGateway, 1, nil},
	} {
		site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			maps.Copy(w.Header(), c.header)
			w.WriteHeader(c.status)
		}))
		settings := sitetest.Load(t, `buckets: {web: {origin: "`+site.URL+`"}}`)
		expect(t, checkOrigins(t.Context(), settings), c.failures, want)
		site.Close()
	}
}

func TestCacheFolder(t *testing.T) {
	c := sitetest.Load(t, "cache-disk: 1KiB")
	c.CacheDir += "/not/made/yet"
	expect(t, checkCacheFolder(c), 0, "ok cache folder", "can be written")
	c.CacheDisk = 1 << 61
	expect(t, checkCacheFolder(c), 0, "warn cache folder", "Fix: lower --cache-disk")
	c.CacheDir = service.WriteFile(t, t.TempDir(), "file", nil)
	expect(t, checkCacheFolder(c), 1, "FAIL cache folder", "--cache-dir")
	c.CacheDisk = 0
	expect(t, checkCacheFolder(c), 0, "is turned off")
}

func TestAddressThatIsNotRedisFails(t *testing.T) {
	other := httptest.NewServer(http.NotFoundHandler())
	defer other.Close()
	c := sitetest.Load(t, "redis: redis://"+other.Listener.Addr().String())
	expect(t, checkRedis(t.Context(), c), 1, "FAIL redis", "check its address")
	if findings := checkRedis(t.Context(), sitetest.Load(t, "")); findings != nil {
		t.Errorf("without Redis: %v", findings)
	}
}

func TestGapInTheSandboxFailsOnlyIfTheSandboxIsRequired(t *testing.T) {
	gaps := sandbox.Gaps{"landlock": "not in this kernel"}
	expect(t, []finding{checkSandbox(sandbox.Require, nil)}, 0, "ok sandbox")
	expect(t, []finding{checkSandbox(sandbox.Require, gaps)}, 1, "FAIL sandbox lacks landlock")
	expect(t, []finding{checkSandbox(sandbox.Auto, gaps)}, 0, "warn sandbox lacks landlock")
	expect(t, []finding{checkSandbox(sandbox.Off, gaps)}, 0, "warn sandbox is turned off")
}

// fixedOutput is a broken codec, which gives one file whatever it is asked for.
type fixedOutput struct {
	proxy.Renderer
	file []byte
}

func (f fixedOutput) Render(
	context.Context, *io.SectionReader, transform.Options, []transform.Format,
) (transform.Result, error) {
	return transform.Result{Bytes: f.file}, nil
}

func TestCodecPassesOnlyWithTheRightColours(t *testing.T) {
	parser, _ := transform.NewParser(nil, transform.DefaultLimits())
	working := codecTester{sitetest.Renderer{Renderer: transform.NewRenderer(transform.Config{})}, parser}
	broken := codecTester{fixedOutput{file: testimg.PNG(t, testimg.Flat(64, 64, testimg.Red))}, parser}
	for _, format := range []string{"jpeg", "png", "webp", "gif", "tiff", "svg"} {
		if err := working.tryFormat(t.Context(), format); err != nil {
			t.Errorf("%s: %v", format, err)
		}
		if broken.tryFormat(t.Context(), format) == nil {
			t.Errorf("%s passed with the wrong colours", format)
		}
	}
}
