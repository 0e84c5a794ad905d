package uploads

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"slices"

	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

const (
	// piecesPrefix holds the version, as a piece is bare bytes.
	piecesPrefix = "upload-pieces-v1/"
	// A piece below smallPiece is joined to the next, which bounds their number whatever a client sends.
	smallPiece = 1 << 20
)

// Piece is a run of an upload's bytes. It never changes, and counts once the record names it.
type Piece struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

func pieceKey(id, name string) string { return piecesPrefix + id + "/" + name }

// Append adds bytes at the offset that u has, unless another request was quicker. No lock is held
// while a body arrives, so a dead connection never keeps its client from resuming.
func (s *Store) Append(ctx context.Context, u Upload, content *io.SectionReader) (Upload, error) {
	piece := Piece{Name: rand.Text()[:12], Size: content.Size()}
	var body io.Reader = content
	kept := u.Pieces
	if last := len(kept) - 1; last >= 0 && kept[last].Size < smallPiece {
		_, small, err := s.bucket.Get(ctx, pieceKey(u.ID, kept[last].Name), origin.GetOptions{})
		if errors.Is(err, origin.ErrNotFound) {
			return u, s.explainMissingPiece(ctx, u)
		}
		if err != nil {
			return u, err
		}
		defer func() { _ = small.Close() }()
		body = io.MultiReader(small, content)
		piece.Size += kept[last].Size
		kept = kept[:last]
	}
	if err := s.bucket.Put(ctx, pieceKey(u.ID, piece.Name), body, origin.PutOptions{Size: piece.Size}); err != nil {
		return u, err
	}
	next, err := s.update(ctx, u.ID, func(now *Upload) error {
		// An earlier attempt has succeeded, and its answer was lost.
		if slices.Contains(now.Pieces, piece) {
			return records.ErrUnchanged
		}
		if now.Offset() != u.Offset() || now.Length != u.Length {
			return errMoved
		}
		now.Pieces = append(slices.Clone(kept), piece)
		return nil
	})
	// After any other failure the record may name the piece, so it stays until the upload ends.
	if errors.Is(err, errMoved) {
		_ = s.bucket.Delete(ctx, pieceKey(u.ID, piece.Name))
	}
	if err != nil {
		return u, err
	}
	for _, joined := range u.Pieces[len(kept):] {
		_ = s.bucket.Delete(ctx, pieceKey(u.ID, joined.Name))
	}
	return next, nil
}

// explainMissingPiece tells another request's work from a loss, which ends the upload.
func (s *Store) explainMissingPiece(ctx context.Context, u Upload) error {
	now, err := s.Get(ctx, u.ID)
	if err != nil {
		return err
	}
	if now.Finished || now.Offset() != u.Offset() {
		return errMoved
	}
	_ = s.remove(ctx, u.ID)
	return errLost
}
