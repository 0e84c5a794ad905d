package proxy

import (
	"fmt"
	"slices"
	"testing"

	"github.com/refract/refract/internal/testkit/testimg"
)

func smallDisk(bytes int64) func(*site) {
	return func(s *site) { s.cache.MemoryBytes, s.cache.DiskBytes = 0, bytes }
}

// heavyPhoto has the bytes of a photo, and the few pixels that a quick test can afford.
func heavyPhoto(t *testing.T, size int) []byte {
	return slices.Concat(testimg.JPEG(t, testimg.Quadrants(400, 200)), make([]byte, size))
}

func (s *site) crawl(prefix string, count int, photo []byte) {
	for n := range count {
		key := fmt.Sprint(prefix, n, ".jpg")
		s.put(key, photo)
		s.get(key+"?w=50").Expect(s.t, 200, "Cache-Status", miss)
	}
}

func TestPhotosThatAreAskedForOnceEvictNoThumbnail(t *testing.T) {
	t.Parallel()
	s := newSite(t, smallDisk(64<<20))
	s.crawl("popular", 40, heavyPhoto(t, 100<<10))
	s.crawl("rare", 30, heavyPhoto(t, 3<<20))
	if s.config.Cache.Stats()[0].Evictions == 0 {
		t.Fatal("the disk never filled")
	}
	for n := range 40 {
		response := s.get(fmt.Sprint("popular", n, ".jpg?w=50")).Expect(t, 200, "Cache-Status", diskHit)
		testimg.ExpectQuadrants(t, response.Image(t), 50, 25)
	}
}

func TestFiveSizesOnAFullDiskCostOneDownload(t *testing.T) {
	t.Parallel()
	s := newSite(t, smallDisk(8<<20))
	s.crawl("earlier", 40, heavyPhoto(t, 300<<10))
	s.put("new.jpg", heavyPhoto(t, 3<<20))
	for width := 200; width <= 360; width += 40 {
		testimg.ExpectQuadrants(t, s.get(fmt.Sprint("new.jpg?w=", width)).Image(t), width, width/2)
	}
	s.expectWork(41, 41, 45)
}

func TestPopularVariantIsServedInAnOutageAfterEvictionsAndARestart(t *testing.T) {
	t.Parallel()
	s := newSite(t, smallDisk(128<<10))
	photo := heavyPhoto(t, 0)
	for round := range 8 {
		s.get("cat.jpg?w=50").Expect(t, 200)
		s.crawl(fmt.Sprint("round", round, "-"), 10, photo)
	}
	s.restart()
	failWith(&s.afterGet, errOutage)
	response := s.get("cat.jpg?w=50").Expect(t, 200, "Cache-Status", diskHit)
	testimg.ExpectQuadrants(t, response.Image(t), 50, 25)
}
