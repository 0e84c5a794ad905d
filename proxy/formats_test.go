package proxy

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func TestWarningComesWithEveryResponse(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.put("a.svg", []byte(`<svg xmlns="http://www.w3.org/2000/svg" width="20" height="20">`+
		`<rect width="20" height="20" fill="#dc1e1e"><animate attributeName="x" to="9" dur="1s"/></rect></svg>`))
	const warning = "SVG animation is not played"
	expect := func(cacheStatus string) {
		t.Helper()
		got := s.get("a.svg?w=10&format=png")
		got.Expect(t, 200, "Refract-Warning", warning, "Content-Type", "image/png", "Cache-Status", cacheStatus)
		testimg.Expect(t, got.Image(t), 10, 10, testimg.Red)
	}
	expect(miss)
	expect(memoryHit)
	s.restart()
	expect(diskHit)
	info := service.Send(t, http.MethodGet, s.url+"/info/photos/a.svg", nil).Expect(t, 200, "Refract-Warning", warning)
	if !strings.Contains(string(info.Body), `"warning":"`+warning) {
		t.Errorf("got %s", info.Body)
	}
	s.paint(testimg.Red)
	s.get("flat.png?w=10").Expect(t, 200, "Refract-Warning", "")
}

func TestWarningCannotBreakOutOfItsHeader(t *testing.T) {
	t.Parallel()
	meta := metaOf(transform.Result{Format: transform.PNG, Warning: "a\r\nSet-Cookie: b" + strings.Repeat("c", 1e6)})
	stored := parseMeta(meta.String())
	mediaType, warning := stored.mediaType, stored.warning
	if mediaType != "image/png" || strings.ContainsAny(warning, "\r\n") || len(warning) != 1000 {
		t.Errorf("got %q and %.40q", mediaType, warning)
	}
}

func TestSmallerSourceIsPassedThroughToClientsThatNameItsFormat(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.put("noise.png", testimg.PNG(t, testimg.Noise(64, 64, 1)))
	avif := s.get("noise.png?format=avif&q=1").Expect(t, 200).Body
	s.put("a.avif", avif)
	got := s.get("a.avif?w=100&q=95", "Accept", "image/avif,image/webp").Expect(t, 200, "Content-Type", "image/avif")
	if len(got.Body) > len(avif) {
		t.Errorf("%d bytes became %d", len(avif), len(got.Body))
	}
	s.get("a.avif?w=100&q=95", "Accept", "image/webp").Expect(t, 200, "Content-Type", "image/webp")
	s.get("a.avif?w=50", "Accept", "image/avif,image/webp").Expect(t, 200, "Content-Type", "image/webp")
}

func TestUnsupportedFeatureIsA415(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	jpeg := testimg.JPEG(t, testimg.Quadrants(16, 16))
	s.put("deep.jpg", bytes.Replace(jpeg, []byte{0xff, 0xc0, 0, 17, 8}, []byte{0xff, 0xc1, 0, 17, 12}, 1))
	s.get("deep.jpg?w=8").ExpectError(t, 415, "12-bit")
}
