package origin

import (
	"bytes"
	"errors"
	"io"
	"os"
	"sync"
)

// smallBody is the largest body that is kept in memory, and that a store should take at once.
const smallBody = 1 << 20

var errSuperseded = errors.New("the body was handed to another attempt")

// replay keeps what has been read of a body, so that a write can be repeated
// although it streams.
type replay struct {
	// The HTTP client may go on reading a body after its request has failed.
	mutex   sync.Mutex
	current *replayReader

	source io.Reader
	taken  int64
	// kept holds the bytes that were taken. It is nil once the disk has refused some.
	kept io.ReaderAt
	keep io.Writer
	file *os.File
	// failure is the source's own error, which no attempt can fix.
	failure error
}

type seekable interface {
	io.Seeker
	io.ReaderAt
}

type memory struct{ bytes.Buffer }

func (m *memory) ReadAt(p []byte, offset int64) (int, error) { return copy(p, m.Bytes()[offset:]), nil }

func newReplay(body io.Reader, size int64, spoolDir string) *replay {
	r := &replay{source: &exactBody{ReadCloser: io.NopCloser(body), remaining: size}}
	if whole, canSeek := body.(seekable); canSeek {
		if start, err := whole.Seek(0, io.SeekCurrent); err == nil {
			r.kept, r.keep = io.NewSectionReader(whole, start, size), io.Discard
			return r
		}
	}
	if size <= smallBody {
		held := &memory{}
		r.kept, r.keep = held, held
	} else if r.file = namelessFile(spoolDir); r.file != nil {
		r.kept, r.keep = r.file, r.file
	}
	return r
}

// namelessFile returns nil if no folder takes a file.
func namelessFile(dir string) *os.File {
	for _, dir := range []string{dir, os.TempDir()} {
		if file, err := os.CreateTemp(dir, "refract-write"); err == nil {
			_ = os.Remove(file.Name())
			return file
		}
	}
	return nil
}

// open returns the body from its start, and ends the reader before it.
func (r *replay) open() io.Reader {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.current = &replayReader{replay: r}
	return r.current
}

// stop ends the current reader, and says whether there can be another.
func (r *replay) stop() (repeatable bool, failure error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.current = nil
	isWhole := r.kept != nil || r.taken == 0
	return isWhole && r.failure == nil, r.failure
}

func (r *replay) close() {
	if r.file != nil {
		_ = r.file.Close()
	}
}

// take needs the mutex.
func (r *replay) take(p []byte) (int, error) {
	n, err := r.source.Read(p)
	r.taken += int64(n)
	if r.kept != nil {
		if _, err := r.keep.Write(p[:n]); err != nil {
			r.kept = nil
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure = err
	}
	return n, err
}

type replayReader struct {
	*replay
	offset int64
}

func (r *replayReader) Read(p []byte) (n int, err error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch {
	case r.current != r:
		return 0, errSuperseded
	case r.offset < r.taken:
		n, err = r.kept.ReadAt(p[:min(int64(len(p)), r.taken-r.offset)], r.offset)
	default:
		n, err = r.take(p)
	}
	r.offset += int64(n)
	return n, err
}
