package uploads

import (
	"context"
	"errors"
	"io"

	"github.com/refract/refract/origin"
)

// reader reads an upload's pieces as one file, with one request a piece as long as it is read
// in order. As it can go back, a write that may be repeated needs no copy of it. It is for one
// goroutine at a time.
type reader struct {
	open   func(Piece, origin.GetOptions) (io.ReadCloser, error)
	pieces []Piece
	// body, unless it is nil, yields the bytes from next up to end.
	body      io.ReadCloser
	next, end int64
	// missesPiece says that a read failed as a piece is not there.
	missesPiece bool
}

func (s *Store) newReader(ctx context.Context, u Upload) *reader {
	open := func(piece Piece, options origin.GetOptions) (io.ReadCloser, error) {
		_, body, err := s.bucket.Get(ctx, pieceKey(u.ID, piece.Name), options)
		return body, err
	}
	return &reader{open: open, pieces: u.Pieces}
}

func (r *reader) ReadAt(p []byte, offset int64) (read int, _ error) {
	for read < len(p) {
		if err := r.seek(offset + int64(read)); err != nil {
			return read, err
		}
		wanted := int(min(int64(len(p)-read), r.end-r.next))
		n, err := io.ReadFull(r.body, p[read:read+wanted])
		read += n
		r.next += int64(n)
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			r.close()
			return read, err
		}
	}
	return read, nil
}

func (r *reader) seek(offset int64) error {
	if r.body != nil && offset == r.next && offset < r.end {
		return nil
	}
	r.close()
	r.next, r.end = offset, 0
	for _, piece := range r.pieces {
		if r.end += piece.Size; offset >= r.end {
			continue
		}
		rest := r.end - offset
		body, err := r.open(piece, origin.GetOptions{Offset: piece.Size - rest, Length: rest})
		r.missesPiece = errors.Is(err, origin.ErrNotFound)
		if err == nil {
			r.body = body
		}
		return err
	}
	return io.EOF
}

func (r *reader) close() {
	if r.body != nil {
		_ = r.body.Close()
		r.body = nil
	}
}
