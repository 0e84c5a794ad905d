package cache

import (
	"context"
	"io"
	"os"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

type countingReader struct {
	io.ReaderAt
	bytes int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	r.bytes += len(p)
	return r.ReaderAt.ReadAt(p, offset)
}

func TestLargeEntryIsHashedOnceUntilItsFileChanges(t *testing.T) {
	const size = 3 << 20
	c, _ := start(t, bothTiers(t))
	put(c, "large", size)
	key := NewKey("large")
	earlier := time.Now().Add(-time.Hour)
	file, err := os.OpenFile(c.disk.path(key), os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if err := os.Chtimes(file.Name(), earlier, earlier); err != nil {
		t.Fatal(err)
	}
	expect(t, c, "large", Disk)

	var stat unix.Stat_t
	_ = unix.Stat(file.Name(), &stat)
	counted := &countingReader{ReaderAt: file}
	e, err := c.disk.verifyOnce(key, counted, &stat)
	if err != nil || e.Size != size || counted.bytes > 1024 {
		t.Errorf("a second look read %d bytes: %v", counted.bytes, err)
	}

	if _, err := file.WriteAt([]byte{0}, size/2); err != nil {
		t.Fatal(err)
	}
	expect(t, c, "large", "")
}

func TestOpenFileIsNeverOutOfDate(t *testing.T) {
	c, _ := start(t, Config{DiskBytes: 1 << 20, Dir: t.TempDir()})
	var readers sync.WaitGroup
	reading, stop := context.WithCancel(t.Context())
	for range 3 {
		readers.Go(func() {
			for reading.Err() == nil {
				c.Get(NewKey("a"))
			}
		})
	}
	defer readers.Wait()
	defer stop()
	for size := 1; size < 200; size++ {
		put(c, "a", size)
		if e, _ := c.Get(NewKey("a")); e == nil || e.Size != int64(size) {
			t.Fatalf("after storing %d bytes, got %+v", size, e)
		}
		if size%10 == 0 {
			c.Delete(NewKey("a"))
			expect(t, c, "a", "")
		}
	}
}
