package origin

import (
	"errors"
	"io"
)

// exactBody yields a set number of bytes, and fails if there are fewer.
type exactBody struct {
	io.ReadCloser
	remaining int64
	// verify, if set, can still fail the read before the final bytes are returned.
	verify func() error
}

func (b *exactBody) Read(p []byte) (int, error) {
	if b.remaining == 0 {
		return 0, io.EOF
	}
	n, err := b.ReadCloser.Read(p[:min(int64(len(p)), b.remaining)])
	if int64(n) == b.remaining && b.verify != nil {
		if err := b.verify(); err != nil {
			return 0, err
		}
	}
	b.remaining -= int64(n)
	if b.remaining > 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
