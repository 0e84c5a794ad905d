package cache

import (
	"io"
	"os"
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
