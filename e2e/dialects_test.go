package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const dialects = `
watermarks: {logo: {image: photos/logo.png, position: northwest, size: 0.6, opacity: 1}}
buckets:
  photos: {read: anyone, fallback: missing.png}
  vault: {transforms: presets}
  bounded: {read: anyone, widths: [128]}
  marked: {read: anyone, watermark: logo}
dialects:
  - {kind: imgproxy, key: 6b6579, salt: 73616c74, opens: [vault]}
  - {kind: imgproxy, path: /open}
  - {kind: imgix, path: /signed-imgix, bucket: vault, token: testtoken, opens: [vault]}
  - {kind: imgix, host: img.example.test, bucket: photos}
  - {kind: imgix, path: /imgix, bucket: photos}
  - {kind: next, bucket: photos, widths: any}
`

const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40">
<path d="M0 0h40v40H0" fill="#dc1e1e"/></svg>`

func startDialects(t *testing.T) *server {
	cat := testimg.JPEG(t, testimg.Quadrants(800, 400))
	files := map[string][]byte{
		"photos/logo.png":    flat(t, testimg.Green),
		"photos/missing.png": flat(t, testimg.Blue),
		"photos/broken.jpg":  cat[:len(cat)/2],
		"photos/a.svg":       []byte(drawing),
		"marked/a.svg":       []byte(drawing),
	}
	for _, name := range []string{
		"photos/cat.jpg", "photos/img/cat.jpg", "photos/a cat+é.jpg", "vault/a cat+é.jpg", "bounded/cat.jpg",
	} {
		files[name] = cat
	}
	return startSecured(t, folderWith(t, files), dialects)
}

func TestDialectsClients(t *testing.T) { startDialects(t).runNode("dialects.test.js") }

func TestDialectsShareEntriesWithImg(t *testing.T) {
	t.Parallel()
	s := startDialects(t)
	for theirs, ours := range map[string]string{
		"/open/_/rs:fill:100:60/kcr:0/plain/s3://photos/cat.jpg": "w=100&h=60&format=origin",
		"/imgix/cat.jpg?w=120&fit=max&auto=format&q=80":          "w=120",
		"/_next/image?url=%2Fcat.jpg&w=128&q=75":                 "w=128&q=75",
	} {
		first := s.visit(theirs).Expect(t, 200, "Cache-Status", miss)
		s.get("photos/cat.jpg?"+ours).Expect(t, 200, "Cache-Status", memoryHit, "ETag", first.Header.Get("ETag"))
	}
	byHost := s.as("", http.MethodGet, "/img/cat.jpg?w=100&fm=png", nil, "Host", "IMG.example.test:443")
	testimg.ExpectQuadrants(t, byHost.Expect(t, 200, "Cache-Control", "public, max-age=31536000").Image(t), 100, 50)
	s.as("", http.MethodGet, "/_next/image?url=/cat.jpg&w=64&q=75", nil, "Accept", "image/webp").Expect(t, 200,
		"Content-Type", "image/webp", "Vary", "Accept", "Content-Disposition", "attachment; filename=cat.webp",
		"Cache-Control", "public, max-age=14400, must-revalidate")
	s.visit("/_next/image?url=/cat.jpg&w=64").Expect(t, 400, "Content-Type", "text/plain; charset=utf-8")
	s.as("", http.MethodGet, "/img/photos/cat.jpg?w=9&formats=jxl,webp", nil, "Accept", "image/webp,image/jxl").
		Expect(t, 200, "Content-Type", "image/jxl")
	s.visit("/open/_/fn:a%0Ab/f:png/plain/s3://photos/cat.jpg").
		Expect(t, 200, "Content-Disposition", "inline; filename=a_b.png")
	expectMentions(t, string(s.visit("/imgix/cat.jpg?fm=json").Expect(t, 200).Body), `"PixelWidth":800`, `"height":400`)
	if hash := s.visit("/imgix/cat.jpg?fm=blurhash").Expect(t, 200).Body; len(hash) != 28 {
		t.Errorf("the hash is %q", hash)
	}
	s.visit("/health").Expect(t, 200)
	s.visit("/studio/").Expect(t, 200)
}

func TestDialectsAreHeldToTheBucketsRules(t *testing.T) {
	t.Parallel()
	s := startDialects(t)
	s.visit("/open/_/w:128/plain/s3://bounded/cat.jpg").Expect(t, 200)
	s.visit("/open/_/w:129/plain/s3://bounded/cat.jpg").ExpectError(t, 403, "widths")
	s.visit("/open/_/w:128/c:9:9/plain/s3://bounded/cat.jpg").ExpectError(t, 403, "widths")
	s.asService(http.MethodGet, "/open/_/raw:1/plain/s3://vault/a.jpg", nil).ExpectError(t, 403, "not public")
	s.visit("/open/_/w:9/plain/s3://photos/a.svg").Expect(t, 200, "Content-Type", "image/svg+xml")
	expectMentions(t, s.get("photos/a.svg?format=svg").Expect(t, 200).Header.Get("Content-Security-Policy"), "sandbox")
	r, g := testimg.Red, testimg.Green
	for _, options := range []string{"w:40", "raw:1", "skp:svg", "wm:0"} {
		testimg.Expect(t, s.visit("/open/_/"+options+"/plain/s3://marked/a.svg").Image(t), 40, 40, g, r, r, r)
	}
	s.get("marked/a.svg?format=svg").ExpectError(t, 400, "watermark")
	for _, options := range []string{"c:0.5:0.5", "t:10", "ar:0", "rs:auto:9:20", "mw:90/s:9:9", "z:1:2", "pix:99"} {
		s.visit("/open/_/"+options+"/plain/s3://marked/a.svg").ExpectError(t, 403, "forces a watermark")
	}
	s.get("marked/a.svg?contrast=0").ExpectError(t, 403, "forces a watermark")
	testimg.Expect(t, s.get("marked/a.svg?watermark=logo&watermark_opacity=0.01").Image(t), 40, 40, g, r, r, r)
	soon := fmt.Sprint("/open/_/exp:", time.Now().Add(time.Minute).Unix(), "/plain/s3://photos/cat.jpg")
	expectMentions(t, s.visit(soon).Expect(t, 200).Header.Get("Cache-Control"), "public, max-age=5")
}

func TestFallbackImageIsCachedBriefly(t *testing.T) {
	t.Parallel()
	s := startDialects(t)
	for path, cause := range map[string]string{
		"/img/photos/new.png?w=20":                 "not_found",
		"/img/photos/b?w=20&frame=3&crop=99,0,9,9": "not_found",
		"/img/photos/broken.jpg?w=20":              "damaged_image",
		"/open/_/w:20/plain/s3://photos/other.png": "not_found",
	} {
		answer := s.visit(path).Expect(t, 200, "Refract-Fallback", cause, "Last-Modified", "")
		testimg.Expect(t, answer.Image(t), 20, 20, testimg.Blue)
		var seconds int
		_, err := fmt.Sscanf(answer.Header.Get("Cache-Control"), "public, max-age=%d", &seconds)
		if err != nil || seconds > 10 {
			t.Errorf("it may be kept for %s", answer.Header.Get("Cache-Control"))
		}
	}
	s.visit("/img/photos/new.png?w=wide").Expect(t, 400)
	s.visit("/info/photos/new.png").Expect(t, 404)
	s.visit("/img/bounded/new.png").Expect(t, 404)
	expectRefusal(t, s.visit("/storage/v1/object/public/photos/new.png"), "NoSuchKey")
	s.upload("photos/new.png", flat(t, testimg.Red))
	testimg.Expect(t, s.get("photos/new.png?w=20").Expect(t, 200, "Refract-Fallback", "").Image(t), 20, 20, testimg.Red)
}

func TestNoURLLeadsBeyondTheSettings(t *testing.T) {
	t.Parallel()
	var unexpected atomic.Int64
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { unexpected.Add(1) }))
	defer elsewhere.Close()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/assets/", "/assets/a.png":
			_, _ = w.Write(flat(t, testimg.Red))
		case "/assets/away":
			http.Redirect(w, r, elsewhere.URL+"/assets/a.png", http.StatusFound)
		case "/assets/up":
			http.Redirect(w, r, "/private/a.png", http.StatusFound)
		default:
			unexpected.Add(1)
		}
	}))
	defer site.Close()
	config := fmt.Sprintf(`buckets: {site: {origin: %s/assets, read: anyone}}
dialects: [{kind: imgproxy}, {kind: next}]`, site.URL)
	s := startSecured(t, t.TempDir(), config)
	host, otherHost := site.Listener.Addr().String(), elsewhere.Listener.Addr().String()
	for source, isServed := range map[string]bool{
		site.URL + "/assets/a.png":                           true,
		elsewhere.URL + "/assets/a.png":                      false,
		"http://" + host + "@" + otherHost + "/assets/a.png": false,
		"http://" + otherHost + "#@" + host + "/assets/a":    false,
		site.URL + "/assets/../private/a.png":                false,
		site.URL + "/assets/%2e%2e%2fprivate/a.png":          false,
		site.URL + "/assets2/a.png":                          false,
		site.URL + "/assets/away":                            false,
		site.URL + "/assets/up":                              false,
	} {
		escaped := url.QueryEscape(source)
		for _, path := range []string{"/_/w:32/plain/" + escaped, "/_next/image?w=32&q=75&url=" + escaped} {
			if status := s.visit(path).Status; (status == 200) != isServed {
				t.Errorf("%s gave %d", path, status)
			}
		}
	}
	if unexpected.Load() > 0 {
		t.Errorf("%d requests reached a place that the settings do not allow", unexpected.Load())
	}
}

func TestExplain(t *testing.T) {
	t.Parallel()
	config := service.WriteFile(t, t.TempDir(), "refract.yaml", []byte(dialects))
	output, status := run(t, nil, "explain", "--config", config, "https://img.example.test/a%20b.jpg?w=300&fit=max")
	expectMentions(t, output, "imgix", "bucket:  photos", "key:     a b.jpg", "/img/photos/a%20b.jpg?width=300")
	refusal, refusedStatus := run(t, nil, "explain", "/imgix/a.jpg?txt=hello", "--config", config)
	if expectMentions(t, refusal, `400 this server cannot do what "txt"`); status != 0 || refusedStatus != 1 {
		t.Errorf("the statuses are %d and %d", status, refusedStatus)
	}
	const combined = `10.0.0.1 - - [20/Dec/2026:10:00:00 +0000] "%s HTTP/1.1" 200 9 "https://a.test/" "curl"` + "\n"
	log := strings.Repeat(fmt.Sprintf(combined, "GET /open/_/w:1/plain/s3://photos/a"), 10_000) +
		fmt.Sprintf(combined, "GET /open/_/gradient:1/plain/s3://photos/a") +
		fmt.Sprintf(combined, "POST /login") +
		`{"host": "img.example.test", "path": "/a.jpg", "query": "blend=f00"}` + "\r\n" +
		strings.Repeat("x", 200_000) + "\n/imgix/b.jpg?blend=0f0"
	command := exec.CommandContext(t.Context(), binary, "explain", "--config", config)
	command.Stdin = strings.NewReader(log)
	counts, _ := command.CombinedOutput()
	expectMentions(t, string(counts), "10000 served, 3 refused, 2 lines", "2  option blend", "1  option gradient")
}
