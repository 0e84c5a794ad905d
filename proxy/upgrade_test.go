package proxy

import (
	"bytes"
	"image/color"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

const (
	browser     = "image/avif,image/webp,*/*"
	fullMaxAge  = "public, max-age=3600"
	shortMaxAge = "public, max-age=60, must-revalidate"
	popular     = "waves.jpg?w=400"
	popularType = "image/webp"
)

func waves(t *testing.T, length float64) []byte {
	return testimg.JPEG(t, testimg.Draw(600, 400, func(x, y int) color.NRGBA {
		wave := func(at int) uint8 { return uint8(128 + 90*math.Sin(float64(at)/length)) }
		return color.NRGBA{wave(x), wave(y), wave(x + y), 255}
	}))
}

func upgradingSite(t *testing.T) *site {
	s := newSite(t, func(s *site) { s.config.UpgradeFormats = []transform.Format{transform.AVIF} })
	s.put("waves.jpg", waves(t, 17))
	return s
}

func (s *site) awaitUpgrades() {
	isIdle := func() bool { return testutil.ToFloat64(s.variants.upgrades.metrics.Queued) == 0 }
	service.Eventually(s.t, "no upgrade is left", isIdle)
}

func (s *site) expectVariant(target, accept, mediaType, cacheControl string) service.Response {
	s.t.Helper()
	response := s.get(target, "Accept", accept)
	got := [2]string{response.Header.Get("Content-Type"), response.Header.Get("Cache-Control")}
	if got != [2]string{mediaType, cacheControl} {
		s.t.Errorf("%s for %s is %q, want %s and %q", target, accept, got, mediaType, cacheControl)
	}
	return response
}

func TestWhatIsAskedForAgainBecomesAVIF(t *testing.T) {
	t.Parallel()
	s := upgradingSite(t)
	first := s.expectVariant(popular, browser, popularType, shortMaxAge)
	s.awaitUpgrades()
	s.expectWork(1, 1, 1)
	s.expectVariant(popular, browser, popularType, shortMaxAge)
	s.awaitUpgrades()
	upgraded := s.expectVariant(popular, browser, "image/avif", fullMaxAge)
	s.expectVariant(popular, "image/webp", popularType, fullMaxAge)
	s.expectWork(1, 1, 2)

	saved := testutil.ToFloat64(s.variants.upgrades.metrics.SavedBytes)
	if saved <= 0 || int(saved) != len(first.Body)-len(upgraded.Body) {
		t.Errorf("%v bytes count as saved, from %d to %d", saved, len(first.Body), len(upgraded.Body))
	}
	s.put("upgraded.avif", upgraded.Body)
	exact := s.get(popular + "&format=png").Image(t)
	firstOff, _ := testimg.Difference(t, first.Image(t), exact)
	if off, _ := testimg.Difference(t, s.get("upgraded.avif?format=png").Image(t), exact); off > firstOff+1 {
		t.Errorf("it is %.1f levels from the image, and the first %.1f", off, firstOff)
	}
	// A cache that has the first must get the whole of the other.
	for _, headers := range [][]string{
		{"If-None-Match", first.Header.Get("ETag")},
		{"If-Modified-Since", first.Header.Get("Last-Modified")},
		{"Range", "bytes=9-", "If-Range", first.Header.Get("ETag")},
		{"Range", "bytes=9-", "If-Range", first.Header.Get("Last-Modified")},
	} {
		if got := s.get(popular, append(headers, "Accept", browser)...); !bytes.Equal(got.Body, upgraded.Body) {
			t.Errorf("%q got %d bytes", headers, len(got.Body))
		}
	}
	s.restart()
	s.expectVariant(popular, browser, "image/avif", fullMaxAge)
}

func TestWhatCannotBeUpgradedHasItsFullMaxAgeAtOnce(t *testing.T) {
	t.Parallel()
	s := upgradingSite(t)
	for _, query := range []string{"w=400&format=webp", "w=400&formats=webp", "w=400&max_bytes=90000", "w=20"} {
		for range 2 {
			s.expectVariant("waves.jpg?"+query, browser, popularType, fullMaxAge)
		}
	}
	s.awaitUpgrades()
	s.expectWork(1, 1, 4)
	off := newSite(t)
	off.put("waves.jpg", waves(t, 17))
	off.expectVariant(popular, browser, popularType, fullMaxAge)
}

func TestUpgradeThatGainsNothingKeepsTheFirstBytes(t *testing.T) {
	t.Parallel()
	s := upgradingSite(t)
	first := s.expectVariant(popular, browser, popularType, shortMaxAge)
	failWith(&s.beforeRender, errOutage)
	s.get(popular, "Accept", browser)
	s.awaitUpgrades()
	again := s.get(popular, "Accept", browser, "If-None-Match", first.Header.Get("ETag"))
	if again.Status != http.StatusNotModified || again.Header.Get("Cache-Control") != fullMaxAge {
		t.Errorf("got %d, with %v", again.Status, again.Header)
	}
	s.awaitUpgrades()
	s.expectWork(1, 1, 2)
}

func TestUpgradeObeysAPurgeAndAChange(t *testing.T) {
	t.Parallel()
	for name, interfere := range map[string]func(*site){
		"purge": func(s *site) { _ = s.Purge("photos", "wav", true) },
		"change": func(s *site) {
			s.put("waves.jpg", waves(t, 9))
			s.Invalidate("photos", "waves.jpg")
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := upgradingSite(t)
			s.get(popular, "Accept", browser)
			arrived, release := holdNext(&s.beforeRender)
			s.get(popular, "Accept", browser)
			arrived()
			interfere(s)
			release()
			s.awaitUpgrades()
			got := s.expectVariant(popular, browser, popularType, shortMaxAge)
			if got.Header.Get("Cache-Status") != miss {
				t.Errorf("got a %s", got.Header.Get("Cache-Status"))
			}
		})
	}
}

func TestUpgradeQueueIsBounded(t *testing.T) {
	t.Parallel()
	all := newUpgrades(Config{})
	for i := range 10 * upgradeBacklog {
		u := upgrade{upgraded: cache.NewKey(strings.Repeat("x", i/2))}
		all.add(u)
	}
	waiting := testutil.ToFloat64(all.metrics.Queued)
	dropped := testutil.ToFloat64(all.metrics.Outcomes.WithLabelValues("dropped"))
	if waiting != upgradeBacklog || len(all.waiting) != upgradeBacklog || dropped != 8*upgradeBacklog {
		t.Errorf("%v wait, and %v were dropped", waiting, dropped)
	}
}
