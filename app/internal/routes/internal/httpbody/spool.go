package httpbody

import (
	"io"
	"net/http"
	"os"

	"github.com/refract/refract/internal/fault"
)

// errNoSpool is this server's own trouble, which must not be taken for the origin's.
var errNoSpool = fault.New(http.StatusInsufficientStorage, "cache_disk_full",
	"this server has no room to take in the upload: the disk of its cache-dir is full, or cannot be written")

// Spool holds a body on disk, in a file without a name, which even a crash cannot leave behind.
type Spool struct {
	file *os.File
	size int64
}

// NewSpool returns one in a folder, or else in the system's own.
func NewSpool(dir string) (*Spool, error) {
	file, err := os.CreateTemp(dir, "upload")
	if err != nil {
		file, err = os.CreateTemp("", "refract-upload")
	}
	if err != nil {
		return nil, errNoSpool.Because(err)
	}
	_ = os.Remove(file.Name())
	return &Spool{file: file}, nil
}

func (s *Spool) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	s.size += int64(n)
	if err != nil {
		return n, errNoSpool.Because(err)
	}
	return n, nil
}

// Contents returns all that was written.
func (s *Spool) Contents() *io.SectionReader { return io.NewSectionReader(s.file, 0, s.size) }

// Close frees the space.
func (s *Spool) Close() { _ = s.file.Close() }
