package e2e

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// entriesOf counts the files of the disk cache that name an object.
func (s *server) entriesOf(label string) (count int) {
	files, _ := filepath.Glob(filepath.Join(s.cacheDir, "entries", "*", "*"))
	for _, file := range files {
		if content, _ := os.ReadFile(file); bytes.Contains(content, []byte(label)) {
			count++
		}
	}
	return count
}

func TestDeletingAnImageErasesItFromEveryCache(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	first, second := f.nodes[0], f.nodes[1]
	photo := testimg.JPEG(t, testimg.Quadrants(800, 600))
	deleted := []string{"photos/single.jpg", "photos/listed.jpg", "photos/moved.jpg", "photos/gone.jpg"}
	for _, label := range append(deleted, "photos/kept.jpg") {
		f.store.Put(t, "photos", filepath.Base(label), photo)
		first.get(label+"?width=200").Expect(t, 200)
		second.get(label+"?width=100").Expect(t, 200)
		if first.entriesOf(label) < 3 || second.entriesOf(label) < 3 {
			t.Fatalf("the record, the original and a variant of %s are not on both disks", label)
		}
	}
	// Each image has its record and two variants there.
	f.awaitShared(5 * 3)

	first.asService(http.MethodDelete, "/storage/v1/object/photos/single.jpg", nil).Expect(t, 200)
	first.asService(http.MethodDelete, "/storage/v1/object/photos", object{"prefixes": []string{"listed.jpg"}}).
		Expect(t, 200)
	f.store.Remove(t, "photos", "gone.jpg")
	first.asService(http.MethodDelete, "/storage/v1/object/photos", object{"prefixes": []string{"gone.jpg"}}).
		Expect(t, 200)
	move := object{"bucketId": "photos", "sourceKey": "moved.jpg", "destinationKey": "elsewhere.jpg"}
	first.asService(http.MethodPost, "/storage/v1/object/move", move).Expect(t, 200)

	f.awaitShared(3)
	for _, s := range f.nodes {
		for _, label := range deleted {
			service.Eventually(t, label+" is off the disk", func() bool { return s.entriesOf(label) == 0 })
			s.get(label+"?width=200").Expect(t, 404)
		}
	}
	kept := first.get("photos/kept.jpg?width=200").Expect(t, 200, "Cache-Status", memoryHit)
	testimg.ExpectQuadrants(t, kept.Image(t), 200, 150)

	first.asService(http.MethodDelete, "/storage/v1/cdn", nil).Expect(t, 200)
	f.awaitShared(0)
}
