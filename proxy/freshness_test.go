package proxy

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/origin"
)

const (
	intoGrace = 90 * time.Minute
	pastGrace = 3 * time.Hour
)

func paintedSite(t *testing.T, adjust ...func(*site)) *site {
	s := newSite(t, adjust...)
	s.paint(testimg.Red)
	s.expectColour("w=10", testimg.Red)
	return s
}

func TestOneConditionalRequestRenewsEveryVariant(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	s.expectColour("w=20", testimg.Red)
	s.age(intoGrace)
	arrived, release := holdNext(&s.afterGet)
	s.get("flat.png?w=10").Expect(t, 200, "Cache-Status", memoryHit, "Age", "5400")
	arrived()
	s.get("flat.png?w=20").Expect(t, 200, "Cache-Status", memoryHit)
	release()
	s.awaitRevalidation("flat.png")
	s.get("flat.png?w=20").Expect(t, 200, "Cache-Status", memoryHit, "Age", "0")
	s.expectWork(2, 1, 2)
}

func TestOverwriteShows(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	s.paint(testimg.Green)
	s.expectColour("w=10", testimg.Red)
	s.age(intoGrace)
	s.expectColour("w=10", testimg.Red)
	s.awaitRevalidation("flat.png")
	s.expectColour("w=10", testimg.Green)

	s.paint(testimg.Blue)
	s.age(intoGrace)
	s.expectColour("w=11", testimg.Blue) // a miss does not render what has expired

	s.paint(testimg.Yellow)
	s.age(pastGrace)
	s.expectColour("w=11", testimg.Yellow)
	s.expectColour("", testimg.Yellow)
	s.expectWork(4, 4, 4)
}

func TestZeroRevalidateAfterAlwaysAsks(t *testing.T) {
	t.Parallel()
	s := paintedSite(t, func(s *site) { s.config.Freshness.RevalidateAfter = 0 })
	s.expectColour("w=10", testimg.Red)
	s.paint(testimg.Green)
	s.expectColour("w=10", testimg.Green)
	s.expectWork(3, 2, 2)
}

func TestNewVersionParameterAsksTheOriginButRendersNothingTwice(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	for _, nonce := range []string{"v=1", "v=1", "cacheNonce=2", "t=3", "v=1"} {
		s.expectColour("w=10&"+nonce, testimg.Red)
	}
	s.expectWork(4, 1, 1)
	s.paint(testimg.Red)
	s.expectColour("w=10&v=same-bytes", testimg.Red)
	s.expectWork(5, 2, 1)
	s.paint(testimg.Green)
	s.expectColour("w=10&v=4", testimg.Green)
	s.expectColour("w=10", testimg.Green)
}

func TestDeletedSourceStaysDeleted(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	_ = os.Remove(s.dir + "/photos/flat.png")
	s.restart()
	s.get("flat.png?w=10").ExpectError(t, 404, "")
	s.restart()
	failWith(&s.afterGet, errOutage)
	s.get("flat.png?w=10").ExpectError(t, 502, "origin")
}

func TestCachedVariantsOutlastAnOutageForABoundedTime(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	failWith(&s.afterGet, errOutage)
	s.restart()
	s.expectColour("w=10", testimg.Red).Expect(t, 200, "Cache-Control", "public, max-age=10, must-revalidate")
	s.age(pastGrace)
	for _, query := range []string{"w=10", "w=12", "w=10&v=2", ""} {
		s.expectColour(query, testimg.Red)
	}
	s.get("cat.jpg?w=10").ExpectError(t, 502, "origin")
	s.awaitRevalidation("flat.png")
	s.age(24 * time.Hour)
	s.get("flat.png?w=10").ExpectError(t, 502, "origin")
	failWith(&s.afterGet, origin.ErrTimeout)
	s.get("flat.png?w=10").ExpectError(t, 504, "origin-timeout")
	s.afterGet.Store(nil)
	s.expectColour("w=10", testimg.Red).Expect(t, 200, "Cache-Control", "public, max-age=3600")
	s.get("cat.jpg?w=10").Expect(t, 200)
}

func TestSilentOriginHoldsUpOneRequestOnly(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	s.age(pastGrace)
	_, release := holdNext(&s.afterGet)
	defer release()
	for range 50 {
		s.expectColour("w=10", testimg.Red)
	}
	s.expectWork(2, 1, 1)
}

func TestFailuresAreRememberedBriefly(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.put("notes", []byte("text"))
	for width := range 3 {
		s.get(fmt.Sprint("flat.png?w=", width+1)).Expect(t, 404)
		s.get(fmt.Sprint("notes?w=", width+1)).Expect(t, 415)
	}
	s.expectWork(2, 1, 1)
	s.paint(testimg.Red)
	s.age(2 * time.Minute)
	s.expectColour("w=1", testimg.Red)
	s.put("notes", testimg.PNG(t, testimg.Flat(1, 1, testimg.Red)))
	s.get("notes?w=1&v=2").Expect(t, 200)
}

func TestWhatCostsAWorkerIsNotTriedInALoop(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	failWith(&s.beforeRender, fault.New(504, fault.RenderTimeout, "slow"))
	for range 3 {
		s.get("cat.jpg?w=9").Expect(t, 504)
	}
	failWith(&s.beforeRender, fault.New(500, fault.RenderCrashed, "crash"))
	for width := range 5 {
		s.get(fmt.Sprint("flat.png?w=", width+1)).Expect(t, 500)
	}
	s.expectWork(2, 2, 4)
	s.beforeRender.Store(nil)
	s.expectColour("w=10", testimg.Red)
	s.get("cat.jpg?w=8").Expect(t, 200)
}

func TestPurgeTakesEffectAtOnceAndLasts(t *testing.T) {
	t.Parallel()
	for key, prefix := range map[string]bool{"flat.png": false, "fl": true, "": true} {
		s := paintedSite(t)
		s.get("cat.jpg?w=10")
		s.paint(testimg.Green)
		if err := s.Purge("photos", key, prefix); err != nil {
			t.Fatal(err)
		}
		failWith(&s.afterGet, errOutage)
		s.get("flat.png?w=10").Expect(t, 502)
		s.restart()
		s.get("flat.png?w=10").Expect(t, 502)
		s.afterGet.Store(nil)
		s.expectColour("w=10", testimg.Green)
		wantOfOther := diskHit
		if key == "" {
			wantOfOther = miss
		}
		s.get("cat.jpg?w=10").Expect(t, 200, "Cache-Status", wantOfOther)
	}
}

func TestPurgeBeatsWorkInFlight(t *testing.T) {
	t.Parallel()
	for _, stage := range []string{"download", "render"} {
		s := newSite(t)
		path := s.paint(testimg.Red)
		hook := &s.afterGet
		if stage == "render" {
			hook = &s.beforeRender
		}
		arrived, release := holdNext(hook)
		before := s.getLater("flat.png?w=10")
		arrived()
		_ = os.Remove(path)
		_ = s.Purge("photos", "flat.png", false)
		after := s.getLater("flat.png?w=10")
		time.Sleep(50 * time.Millisecond) // lets it join the work, which it must not settle for
		release()
		before()
		after().Expect(t, 404)
		s.get("flat.png?w=10").Expect(t, 404)
		service.Eventually(t, "no bytes remain", func() bool { return service.DiskUsage(s.cache.Dir+"/entries") == 0 })
	}
}

func TestBareWebOriginAndItsCacheControl(t *testing.T) {
	t.Parallel()
	file := testimg.PNG(t, testimg.Quadrants(40, 40))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "max-age=7")
		_ = http.NewResponseController(w).Flush() // so that there is no length, as there is no validator
		_, _ = w.Write(file)
		if r.URL.Path == "/photos/long" {
			_, _ = w.Write(make([]byte, 5000))
		}
	}))
	defer server.Close()
	s := newSite(t, func(s *site) {
		s.store, _ = origin.Open(server.URL, origin.Options{})
		byBucket := map[string]string{"fixed": "max-age=99"}
		s.config.BucketCacheControl = func(bucket string) string { return byBucket[bucket] }
		s.config.Limits.SourceBytes = 4000
	})
	testimg.ExpectQuadrants(t, s.get("a?w=20").Expect(t, 200, "Cache-Control", "max-age=7").Image(t), 20, 20)
	s.age(pastGrace)
	s.get("a?w=20").Expect(t, 200, "Cache-Status", memoryHit)
	s.expectWork(2, 2, 1)
	service.Send(t, http.MethodGet, s.url+"/img/fixed/a?w=20", nil).Expect(t, 200, "Cache-Control", "max-age=99")
	s.get("long?w=20").ExpectError(t, 413, "max-source-bytes")
	if got := len(s.get("long").Expect(t, 200).Body); got != len(file)+5000 {
		t.Errorf("got %d bytes", got)
	}
}

func TestWebOriginsHeadersAreObeyed(t *testing.T) {
	t.Parallel()
	file := testimg.PNG(t, testimg.Quadrants(40, 40))
	var lines atomic.Pointer[[]string]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Cache-Control"] = *lines.Load()
		w.Header().Set("ETag", `"same"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file))
	}))
	defer server.Close()
	s := newSite(t, func(s *site) {
		s.store, _ = origin.Open(server.URL, origin.Options{})
		byBucket := map[string]string{"fixed": "max-age=99"}
		s.config.BucketCacheControl = func(bucket string) string { return byBucket[bucket] }
	})
	lines.Store(&[]string{"max-age=7"})
	s.get("a?w=20").Expect(t, 200, "Cache-Control", "max-age=7")
	lines.Store(&[]string{"public", "max-age=8"})
	s.age(pastGrace)
	s.get("a?w=20").Expect(t, 200, "Cache-Control", "public, max-age=8", "Cache-Status", memoryHit)
	s.expectWork(2, 1, 1)

	lines.Store(&[]string{"public", "no-store"})
	stored := service.Files(s.cache.Dir)
	for range 2 {
		variant := s.get("b?w=20").Expect(t, 200, "Cache-Control", "public, no-store", "Cache-Status", miss)
		testimg.ExpectQuadrants(t, variant.Image(t), 20, 20)
		testimg.ExpectQuadrants(t, s.get("b").Expect(t, 200, "Cache-Status", miss).Image(t), 40, 40)
	}
	s.expectWork(6, 5, 3)
	if now := service.Files(s.cache.Dir); len(now) != len(stored) {
		t.Errorf("the disk had %v, and has %v", stored, now)
	}
	for _, status := range []string{miss, memoryHit} {
		service.Send(t, http.MethodGet, s.url+"/img/fixed/b?w=20", nil).Expect(t, 200, "Cache-Status", status)
	}
	failWith(&s.afterGet, errOutage)
	s.get("b?w=20").Expect(t, 502)
}

func TestManyValuesOfVInRotationEachAskOnce(t *testing.T) {
	t.Parallel()
	const values = 200
	s := newSite(t)
	for n := range 3 * values {
		s.get(fmt.Sprint("cat.jpg?w=10&v=", n%values)).Expect(t, 200)
	}
	s.expectWork(values, 1, 1)
}

func TestPurgeOfNoBucketCoversEverything(t *testing.T) {
	t.Parallel()
	s := paintedSite(t)
	for _, prefix := range []bool{false, true} {
		s.get("cat.jpg?w=10").Expect(t, 200, "Cache-Status", miss)
		if err := s.Purge("", "", prefix); err != nil {
			t.Fatal(err)
		}
	}
	s.get("cat.jpg?w=10").Expect(t, 200, "Cache-Status", miss)
}
