package proxy

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/origin"
)

// chunkedSite has no disk, and an origin that never says how long a body is.
func chunkedSite(t *testing.T, etag string, send func(http.ResponseWriter, *http.Request)) *site {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if etag != "" {
			w.Header().Set("ETag", etag)
		}
		_ = http.NewResponseController(w).Flush()
		send(w, r)
	}))
	t.Cleanup(server.Close)
	return newSite(t, func(s *site) {
		s.cache.DiskBytes = 0
		s.store, _ = origin.Open(server.URL, origin.Options{Timeout: time.Minute})
	})
}

// paddedJPEG is an image with a trailer that brings it to a size.
func paddedJPEG(t *testing.T, size int) []byte {
	file := testimg.JPEG(t, testimg.Quadrants(400, 200))
	return append(file, bytes.Repeat([]byte("trailer"), size/7)...)[:size]
}

func TestLargeChunkedOriginalIsServedAgainAndAgain(t *testing.T) {
	t.Parallel()
	file := paddedJPEG(t, 20<<20)
	for _, etag := range []string{`"one"`, ""} {
		s := chunkedSite(t, etag, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(file) })
		for _, width := range []int{100, 50} {
			for range 2 {
				if !bytes.Equal(s.get("big.jpg").Expect(t, 200).Body, file) {
					t.Fatal("other bytes came")
				}
			}
			// A render learns the size, which the origin's later responses lack.
			testimg.ExpectQuadrants(t, s.get(fmt.Sprint("big.jpg?h=40&w=", width)).Image(t), width, 40)
		}
		if etag != "" && !bytes.Equal(s.get("big.jpg", "Range", "bytes=5-9").Expect(t, 206).Body, file[5:10]) {
			t.Error("the range is wrong")
		}
	}
}

func TestChunkedOriginalStartsBeforeItHasEnded(t *testing.T) {
	t.Parallel()
	file := paddedJPEG(t, 20<<20)
	begun := make(chan struct{})
	s := chunkedSite(t, `"one"`, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(file[:18<<20])
		select {
		case <-begun:
			_, _ = w.Write(file[18<<20:])
		case <-r.Context().Done():
		}
	})
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, s.url+"/img/photos/big.jpg", http.NoBody)
	response, err := service.Client.Do(request)
	close(begun)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, file) {
		t.Errorf("got %d bytes and %v", len(body), err)
	}
}

func TestChunkedSourceOverTheLimitIsRefusedOnce(t *testing.T) {
	t.Parallel()
	file := paddedJPEG(t, 1<<20)
	s := chunkedSite(t, `"one"`, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(file) })
	s.config.Limits.SourceBytes = 1<<20 - 1
	s.restart()
	s.get("big.jpg?w=10").Expect(t, 413)
	s.get("big.jpg?w=20").Expect(t, 413)
	s.expectWork(1, 1, 0)
	s.expectNothingHeld()
}

func (s *site) expectNothingHeld() {
	s.t.Helper()
	service.Eventually(s.t, "no source is held", func() bool {
		s.sources.held.mutex.Lock()
		defer s.sources.held.mutex.Unlock()
		return s.sources.held.bytes == 0 && len(s.sources.held.entries) == 0
	})
}

func TestSourcesInMemoryAreBounded(t *testing.T) {
	t.Parallel()
	file := paddedJPEG(t, 1<<20)
	onFolder := func(disk int64) *site {
		s := newSite(t, func(s *site) { s.cache.DiskBytes = disk })
		s.put("a.jpg", file)
		s.put("b.jpg", file)
		return s
	}
	sendFile := func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(file[:1<<20-1]) }
	for name, s := range map[string]*site{
		"no disk":    onFolder(0),
		"small disk": onFolder(1 << 20),
		"disk":       onFolder(64 << 20),
		"chunked":    chunkedSite(t, `"one"`, sendFile),
	} {
		s.sources.held.capacity = 3 << 19
		s.sources.held.wait = 0
		arrived, release := holdNext(&s.beforeRender)
		release = sync.OnceFunc(release)
		t.Cleanup(release)
		first := s.getLater("a.jpg?w=100")
		arrived()
		// Another size shares the bytes.
		s.get("a.jpg?w=50").Expect(t, 200)
		if name == "disk" {
			s.get("b.jpg?w=100").Expect(t, 200)
		} else {
			refusal := s.get("b.jpg?w=100").Expect(t, 503, "Retry-After", "1")
			if !strings.Contains(string(refusal.Body), "cache-disk") {
				t.Errorf("%s: got %s", name, refusal.Body)
			}
		}
		s.sources.held.wait = time.Minute
		second := s.getLater("b.jpg?w=100")
		release()
		testimg.ExpectQuadrants(t, first().Image(t), 100, 50)
		testimg.ExpectQuadrants(t, second().Image(t), 100, 50)
		s.expectNothingHeld()
	}
}

func TestDownloadThatNoRenderUsesIsReleased(t *testing.T) {
	t.Parallel()
	s := newSite(t, func(s *site) { s.cache.DiskBytes = 0 })
	cat := s.sources.get(name{"photos", "cat.jpg", "photos/cat.jpg"})
	if _, err := s.sources.fetch(cat, fetchCondition{purpose: purpose{limit: 1 << 20}}, nil); err != nil {
		t.Fatal(err)
	}
	s.expectNothingHeld()
}

func TestReplacementWithAnOlderDateIsModified(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.paint(testimg.Red)
	date := s.expectColour("w=10", testimg.Red).Header.Get("Last-Modified")
	lastYear := time.Now().AddDate(-1, 0, 0)
	if err := os.Chtimes(s.paint(testimg.Blue), lastYear, lastYear); err != nil {
		t.Fatal(err)
	}
	s.Invalidate("photos", "flat.png")
	for _, target := range []string{"flat.png?w=10", "flat.png"} {
		testimg.ExpectPixel(t, s.get(target, "If-Modified-Since", date).Expect(t, 200).Image(t), 0, 0, testimg.Blue)
		for _, unchanged := range []time.Time{lastYear, time.Now().Add(time.Minute)} {
			s.get(target, "If-Modified-Since", unchanged.UTC().Format(http.TimeFormat)).Expect(t, 304)
		}
	}
}

func TestOriginBytesCountStreamsAndRanges(t *testing.T) {
	t.Parallel()
	const size = maxHeldOriginal + 1
	s := newSite(t)
	s.put("video", make([]byte, size))
	s.get("video", "Range", "bytes=0-999").Expect(t, 206)
	before := testutil.ToFloat64(s.metrics.OriginBytes)
	s.get("video").Expect(t, 200)
	s.get("video", "Range", "bytes=5000-5999").Expect(t, 206)
	if got := testutil.ToFloat64(s.metrics.OriginBytes) - before; got != size+1000 {
		t.Errorf("%v bytes were counted, want %d", got, size+1000)
	}
}
