package proxy

import (
	"bytes"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func TestVariantIsRenderedOnceAndThenServedFromEachTier(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	first := s.get("cat.jpg?width=100&height=60&rotation=5").Expect(t, 200,
		"Cache-Status", miss,
		"Content-Type", "image/jpeg",
		"Vary", "Accept",
		"Cache-Control", "public, max-age=3600",
		"X-Content-Type-Options", "nosniff",
		"Access-Control-Allow-Origin", "*",
		"Age", "0",
		"Cache-Tag", "photos,photos/cat.jpg",
		"Accept-Ranges", "bytes")
	testimg.ExpectQuadrants(t, first.Image(t), 100, 60)
	if !strings.Contains(first.Header.Get("Server-Timing"), "render;dur=") || first.Header.Get("Last-Modified") == "" {
		t.Errorf("got %v", first.Header)
	}
	etag := first.Header.Get("ETag")
	respelled := s.get("cat.jpg?ROTATE=5deg&amp;h=60px&w=100&utm_source=x")
	respelled.Expect(t, 200, "Cache-Status", memoryHit, "ETag", etag, "Server-Timing", "")
	s.expectWork(1, 1, 1)
	s.restart()
	again := s.get("cat.jpg?w=100&h=60&rotation=5").Expect(t, 200, "Cache-Status", diskHit, "ETag", etag)
	if !bytes.Equal(again.Body, first.Body) {
		t.Error("the disk gave other bytes")
	}
	testimg.ExpectQuadrants(t, s.get("cat.jpg?preset=small").Image(t), 150, 75)
	s.expectWork(2, 1, 2)
}

func TestConcurrentRequestsShareTheWorkWithAnyTiers(t *testing.T) {
	t.Parallel()
	for _, tiers := range [][2]int64{{1 << 20, 1 << 20}, {0, 1 << 20}, {1 << 20, 0}} {
		s := newSite(t, func(s *site) { s.cache.MemoryBytes, s.cache.DiskBytes = tiers[0], tiers[1] })
		var responses []func() service.Response
		for i := range 40 {
			responses = append(responses, s.getLater(fmt.Sprint("cat.jpg?format=png&w=", 20+i%4*10)))
		}
		for i, pending := range responses {
			testimg.ExpectQuadrants(t, pending().Image(t), 20+i%4*10, 10+i%4*5)
		}
		s.expectWork(1, 1, 4)
	}
}

func TestServesWithNoCacheAtAll(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(s *site) { s.cache.MemoryBytes, s.cache.DiskBytes = 0, 0 })
	for range 2 {
		testimg.ExpectQuadrants(t, s.get("cat.jpg?w=40&q=100").Expect(t, 200, "Cache-Status", miss).Image(t), 40, 20)
		testimg.ExpectQuadrants(t, s.get("cat.jpg").Image(t), 400, 200)
	}
	s.expectWork(4, 4, 2)
}

func TestFormatIsNegotiated(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(s *site) { s.config.Formats = []transform.Format{transform.AVIF, transform.WebP} })
	for accept, want := range map[string]transform.Format{
		"*/*":                             "jpeg",
		"image/*":                         "jpeg",
		"":                                "jpeg",
		"image/webp;q=0":                  "jpeg",
		"image/webpx":                     "jpeg",
		"IMAGE/WEBP ; q=0.01":             "webp",
		"image/avif;q=0.0, image/webp":    "webp",
		"image/webp,image/avif,*/*;q=0.8": "avif",
	} {
		got := s.get("cat.jpg?w=40", "Accept", accept)
		got.Expect(t, 200, "Content-Type", want.MediaType(), "Vary", "Accept")
		if transform.Sniff(got.Body) != want {
			t.Errorf("Accept %q gave %s", accept, transform.Sniff(got.Body))
		}
	}
	s.get("cat.jpg?w=40&format=png", "Accept", "image/webp").Expect(t, 200, "Content-Type", "image/png", "Vary", "")
	s.get("cat.jpg?w=40&format=origin", "Accept", "image/webp").Expect(t, 200, "Content-Type", "image/jpeg", "Vary", "")
}

func TestConditionsAndRanges(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.put("medium.bin", testimg.Noise(1000, 750, 1).Pix)
	s.put("large.bin", testimg.Noise(2100, 2100, 1).Pix)
	for _, target := range []string{"cat.jpg?w=100", "cat.jpg", "medium.bin", "large.bin"} {
		whole := s.get(target).Expect(t, 200)
		etag := whole.Header.Get("ETag")
		date := whole.Header.Get("Last-Modified")
		size := len(whole.Body)
		const past = "Mon, 02 Jan 2006 15:04:05 GMT"
		for _, c := range []struct {
			headers      []string
			status       int
			first, count int
		}{
			{[]string{"If-None-Match", `"x", W/` + etag}, 304, 0, 0},
			{[]string{"If-None-Match", "*"}, 304, 0, 0},
			{[]string{"If-Modified-Since", date}, 304, 0, 0},
			{[]string{"If-None-Match", `"x"`, "If-Modified-Since", date}, 200, 0, size},
			{[]string{"If-Modified-Since", past, "If-Match", etag}, 200, 0, size},
			{[]string{"If-Match", "W/" + etag}, 412, 0, 0},
			{[]string{"If-Unmodified-Since", past}, 412, 0, 0},
			{[]string{"Range", "bytes=2-5", "If-Range", etag}, 206, 2, 4},
			{[]string{"Range", "bytes=-10", "If-Range", date}, 206, size - 10, 10},
			{[]string{"Range", fmt.Sprintf("bytes=%d-99999999999999999999", size-3)}, 206, size - 3, 3},
			{[]string{"Range", "bytes=2-5", "If-Range", `"x"`}, 200, 0, size},
			{[]string{"Range", "bytes=5-2"}, 200, 0, size},
			{[]string{"Range", "bytes=0-1,4-5"}, 200, 0, size},
			{[]string{"Range", fmt.Sprintf("bytes=%d-", size)}, 416, 0, 0},
			{[]string{"Range", "bytes=-0"}, 416, 0, 0},
		} {
			got := s.get(target, c.headers...)
			wantRange := map[int]string{
				206: fmt.Sprintf("bytes %d-%d/%d", c.first, c.first+c.count-1, size),
				416: fmt.Sprint("bytes */", size),
			}[c.status]
			got.Expect(t, c.status, "Content-Range", wantRange)
			if c.status < 400 {
				vary := whole.Header.Get("Vary")
				got.Expect(t, c.status, "ETag", etag, "Vary", vary, "Cache-Control", "public, max-age=3600")
				if !bytes.Equal(got.Body, whole.Body[c.first:][:c.count]) {
					t.Errorf("%s with %v gave other bytes", target, c.headers)
				}
			}
		}
		head := service.Send(t, http.MethodHead, whole.URL, nil, "Range", "bytes=0-1")
		head.Expect(t, 200, "Content-Length", fmt.Sprint(size), "ETag", etag)
	}
	if used := service.DiskUsage(s.cache.Dir); used > 4<<20 {
		t.Errorf("the large original was not streamed: the cache holds %d bytes", used)
	}
}

func TestStreamedOriginalThatChangedIsSentWhole(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for size := range 2 {
		content := bytes.Repeat([]byte{byte(size)}, maxHeldOriginal+1+size)
		s.put("large.bin", content)
		if !bytes.Equal(s.get("large.bin").Expect(t, 200).Body, content) {
			t.Errorf("version %d differs", size)
		}
	}
}

func TestOriginalsAreTypedByContentAndCannotRun(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	const scriptedSVG = `<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>`
	for key, c := range map[string]struct {
		content, mediaType string
		sandboxed          bool
	}{
		"really-a-png.jpg": {string(testimg.PNG(t, testimg.Flat(1, 1, testimg.Red))), "image/png", false},
		"drawing":          {scriptedSVG, "image/svg+xml", true},
		"page.html":        {"<script>alert(1)</script>", "text/html; charset=utf-8", true},
		"empty":            {"", "application/octet-stream", true},
	} {
		s.put(key, []byte(c.content))
		got := s.get(key).Expect(t, 200, "Content-Type", c.mediaType, "Vary", "", "Cache-Status", miss)
		sandboxed := strings.HasPrefix(got.Header.Get("Content-Security-Policy"), "sandbox")
		if string(got.Body) != c.content || sandboxed != c.sandboxed {
			t.Errorf("%s: got %q with %v", key, got.Body, got.Header)
		}
		s.get(key).Expect(t, 200, "Cache-Status", memoryHit)
	}
}

func TestKeysAreDecodedExactlyOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for written, key := range map[string]string{
		"a+b":                "a+b",
		"1%201":              "1 1",
		"%23%3F":             "#?",
		"100%25_":            "100%_",
		"50%_":               "50%_",
		"%2520":              "%20",
		"end%2":              "end%2",
		"%D0%BA%d0%be%D1%82": "кот",
		"猫":                  "猫",
		"%7Ea%2Fb":           "~a/b",
	} {
		s.put(key, []byte(key))
		if got := s.get(written).Expect(t, 200); string(got.Body) != key {
			t.Errorf("%s gave %q", written, got.Body)
		}
	}
	service.WriteFile(t, s.dir, "private/secret", []byte("secret"))
	for _, written := range []string{
		"../private/secret",
		"%2e%2e/private/secret",
		"..%2Fprivate%2Fsecret",
		"a%0d%0aX:%20y",
		"%ff",
		"",
		strings.Repeat("k", 1025),
	} {
		s.get(written).ExpectError(t, 400, "")
	}
}

func FuzzPath(f *testing.F) {
	f.Add("photos/a%2Fb/%2e%2e/c+%")
	f.Fuzz(func(t *testing.T, path string) {
		decoded := query.UnescapePath(path)
		if want, err := url.PathUnescape(path); err == nil && decoded != want {
			t.Fatalf("got %q, want %q", decoded, want)
		}
		if again := query.UnescapePath(query.EscapePath(path)); again != path {
			t.Fatalf("escaping and decoding gave %q", again)
		}
		n, err := parseName(decoded)
		if err != nil {
			return
		}
		climbs := strings.Contains("/"+n.label+"/", "/../")
		if climbs || n.bucket+"/"+n.key != decoded {
			t.Fatalf("accepted %+v", n)
		}
	})
}

func TestDownloadNameStaysText(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	for parameter, want := range map[string]string{
		"download":                      "attachment",
		"download=":                     "attachment",
		"download=undefined":            "",
		"download=my+cat.jpg":           `attachment; filename="my cat.jpg"`,
		"download=%22%C3%A9%0D%0AX:/..": `attachment; filename="____X:_.."; filename*=UTF-8''%22%C3%A9__X%3A_..`,
	} {
		s.get("cat.jpg?w=10&"+parameter).Expect(t, 200, "Content-Disposition", want)
	}
	s.expectWork(1, 1, 1)
}

func TestErrors(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(s *site) { s.config.Limits.SourceBytes = 100_000 })
	noise := testimg.JPEG(t, testimg.Noise(100, 100, 1))
	s.put("notes.jpg", []byte("not an image"))
	s.put("cut.jpg", noise[:len(noise)/2])
	s.put("huge.jpg", make([]byte, 100_001))
	s.get("cat.jpg?width=wide").ExpectError(t, 400, "width")
	s.get("absent.jpg?w=1").ExpectError(t, 404, "no such")
	s.get("huge.jpg?w=1").ExpectError(t, 413, "max-source-bytes")
	s.get("huge.jpg").Expect(t, 200)
	s.get("notes.jpg?w=1").ExpectError(t, 415, "not a JPEG")
	s.get("cut.jpg?w=1").ExpectError(t, 422, "cut short")
	service.Send(t, http.MethodGet, s.url+"/img/private/x", nil).Expect(t, 401, "WWW-Authenticate", "Bearer")
	service.Send(t, http.MethodGet, s.url+"/metrics", nil).ExpectError(t, 404, "/img/")
	service.Send(t, http.MethodPost, s.url+"/img/photos/cat.jpg", nil).ExpectError(t, 405, "GET")
	preflight := service.Send(t, http.MethodOptions, s.url+"/img/photos/cat.jpg", nil,
		"Access-Control-Request-Headers", "authorization")
	preflight.Expect(t, 204, "Access-Control-Allow-Headers", "authorization")

	s.beforeRender.Store(new(func() error { panic("at /secret/path") }))
	s.get("cat.jpg?w=1").ExpectError(t, 500, "log")
	s.Mount("/panics", func(*fasthttp.RequestCtx) error { panic("at /secret/path") })
	service.Send(t, http.MethodGet, s.url+"/panics", nil).ExpectError(t, 500, "log")
	s.beforeRender.Store(nil)
	s.get("cat.jpg?w=1").Expect(t, 200)
}

func TestMissesAreLimitedForEachClient(t *testing.T) {
	t.Parallel()
	// Only behind a trusted proxy does X-Forwarded-For tell clients apart.
	for trusted, otherClientGets := range map[string]int{"127.0.0.0/8": 200, "192.0.2.0/24": 429} {
		s := newSite(t, func(s *site) {
			s.config.MissesPerSecond = 0.001
			s.config.MissBurst = 2
			s.config.TrustedProxies = []netip.Prefix{netip.MustParsePrefix(trusted)}
		})
		const header = "X-Forwarded-For"
		s.get("cat.jpg?w=1", header, "2001:db8::1").Expect(t, 200)
		s.get("absent", header, "2001:db8::2, 127.0.0.9").Expect(t, 404)
		refusal := s.get("cat.jpg?w=2", header, "198.51.100.7, 2001:db8::3")
		refusal.Expect(t, 429, "Retry-After", "1000").ExpectError(t, 429, "rate-limit")
		s.get("cat.jpg?w=1&v=new", header, "2001:db8::1").Expect(t, 429)
		s.get("cat.jpg?w=1", header, "2001:db8::1").Expect(t, 200)
		s.get("cat.jpg?w=2", header, "198.51.100.7:4000").Expect(t, otherClientGets)
	}
}

func TestRestrictedCacheControlAllowsNoMore(t *testing.T) {
	t.Parallel()
	for header, want := range map[string]string{
		"public, s-maxage=999, max-age=30, stale-while-revalidate=9": "private, max-age=30, must-revalidate",

		"max-age=3600":        "private, max-age=60, must-revalidate",
		"No-Cache, max-age=9": "private, max-age=0, must-revalidate",
		"no-store":            "private, no-store",
	} {
		if got := restrict(header, true, time.Minute); got != want {
			t.Errorf("%s became %s", header, got)
		}
	}
}

func hitOf(s *site) func() {
	var ctx fasthttp.RequestCtx
	s.put("a cat.jpg", testimg.JPEG(s.t, testimg.Quadrants(400, 200)))
	ctx.Request.SetRequestURI("/img/photos/a%20cat.jpg?width=100&crop=0%2C0%2C200%2C100&v=7")
	ctx.Request.Header.Set("Accept", "image/avif,image/webp,*/*;q=0.8")
	return func() {
		ctx.Response.Reset()
		s.Handle(&ctx)
		if ctx.Response.StatusCode() != 200 {
			s.t.Fatal(ctx.Response.String())
		}
	}
}

func TestMemoryHitDoesNotAllocate(t *testing.T) {
	hit := hitOf(newSite(t))
	hit()
	if allocations := testing.AllocsPerRun(500, hit); allocations > 0 {
		t.Errorf("a hit makes %v allocations", allocations)
	}
}
