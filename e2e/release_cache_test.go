package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// purgedText is an object whose purge the release had no time to carry out.
const purgedText = "This must not stay on any disk."

// A later release may ignore the entries, as they can be made again. It must not misread them, or forget a purge.
func TestReleasedDiskCacheIsNotMisread(t *testing.T) {
	t.Parallel()
	forEachReleaseWith(t, "cache.tar.gz", func(t *testing.T, r release) {
		dir := unpackFolder(t, r.read(t, "cache.tar.gz"))
		s := r.serveWithCache(t, dir)
		s.replay(r, "cached.jsonl")
		service.Eventually(t, "the purged object has left the disk", func() bool { return !holdsPurgedText(dir) })
	})
}

func (r release) serveWithCache(t *testing.T, dir string) restored {
	return r.serve(t, filepath.Join(dir, "origin"), "--public=photos", "--cache-dir", filepath.Join(dir, "cache"))
}

func holdsPurgedText(dir string) bool {
	found := false
	_ = filepath.WalkDir(filepath.Join(dir, "cache"), func(path string, _ os.DirEntry, _ error) error {
		// A folder, or a file that has just been removed, holds nothing.
		content, _ := os.ReadFile(path)
		found = found || bytes.Contains(content, []byte(purgedText))
		return nil
	})
	return found
}

func recordCache(t *testing.T, r release) {
	// Only a large file gets a working copy. Empty comments make it large, and pack to almost nothing.
	large := testimg.JPEG(t, testimg.Quadrants(128, 96))
	for range 5 {
		large = testimg.WithSegment(large, 0xfe, make([]byte, 60_000))
	}
	dir := folderWith(t, map[string][]byte{
		"origin/photos/large.jpg":    large,
		"origin/photos/replaced.png": flat(t, testimg.Red),
		"origin/photos/purged.txt":   []byte(purgedText),
	})
	reads := []exchange{
		readAs("", "/img/photos/large.jpg?width=48&format=png"),
		downloadAs("", "/img/photos/large.jpg"),
		readAs("", "/img/photos/replaced.png?width=16"),
	}
	s := r.serveWithCache(t, dir)
	s.note(true, nil, append(reads, downloadAs("", "/img/photos/purged.txt")))
	s.stopCleanly()
	s.restart()
	// After one purge the server pauses, so it is killed before it carries out the second.
	s.purge("bucket=photos&key=other")
	s.get("photos/large.jpg").Expect(t, 200)
	s.purge("bucket=photos&key=purged.txt")
	stopOn(t, s.Process.Process.Signal(syscall.SIGKILL))
	s.AwaitEnd(t)
	if !holdsPurgedText(dir) {
		t.Fatal("the purge was carried out before the server was killed; record again")
	}
	service.WriteFile(t, dir, "origin/photos/replaced.png", flat(t, testimg.Green))
	packed := packFolder(t, dir)
	service.WriteFile(t, r.dir, "cache.tar.gz", packed)

	s = r.serveWithCache(t, unpackFolder(t, packed))
	// This size is new, and is drawn from the working copy.
	reads = append(reads, readAs("", "/img/photos/large.jpg?width=44&format=png"))
	writeRecords(t, r, "cached.jsonl", s.note(true, nil, reads))
	s.expectMetric(`refract_working_copies_total{event="used"}`, 1)
}
