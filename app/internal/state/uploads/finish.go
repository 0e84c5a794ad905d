package uploads

import (
	"context"
	"errors"
	"io"

	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

// withLock runs one finish or removal of an upload at a time, on the upload as it is by then.
func (s *Store) withLock(ctx context.Context, id string, end func(context.Context, Upload) error) error {
	return s.locks.Hold(ctx, []locks.Place{{Key: "uploads/" + id}}, func(ctx context.Context) error {
		u, err := s.Get(ctx, id)
		if err != nil {
			return err
		}
		return end(ctx, u)
	})
}

// Finish hands the content of a whole upload to publish, unless it is finished already. If
// that fails, the upload stays. After a crash publish may be called a second time.
func (s *Store) Finish(ctx context.Context, id string, publish func(*io.SectionReader) error) error {
	return s.withLock(ctx, id, func(ctx context.Context, u Upload) error {
		// A crash may have left both records.
		if _, err := s.finished.Get(ctx, id); !errors.Is(err, origin.ErrNotFound) {
			return err
		}
		content := s.newReader(ctx, u)
		defer content.close()
		err := publish(io.NewSectionReader(content, 0, u.Length))
		if err != nil && content.missesPiece {
			// Without Redis, another node may have finished it meanwhile.
			if err = s.explainMissingPiece(ctx, u); errors.Is(err, errMoved) {
				return nil
			}
		}
		if err != nil {
			return err
		}
		u.Pieces = nil
		if err := s.finished.Put(ctx, id, u); err != nil {
			return err
		}
		// The sweep takes what this leaves.
		_ = s.remove(ctx, id)
		return nil
	})
}

// IsSuperseded notes the version of the object that a finish is about to replace, and reports
// whether an earlier attempt found another. Then that attempt has succeeded, or a newer write has.
func (s *Store) IsSuperseded(ctx context.Context, id, version string) (bool, error) {
	u, err := s.update(ctx, id, func(u *Upload) error {
		if u.Replaces != nil {
			return records.ErrUnchanged
		}
		u.Replaces = &version
		return nil
	})
	return err == nil && *u.Replaces != version, err
}

// Terminate removes an upload that is not finished.
func (s *Store) Terminate(ctx context.Context, id string) error {
	return s.withLock(ctx, id, func(ctx context.Context, u Upload) error {
		if u.Finished {
			return errFinished
		}
		return s.remove(ctx, id)
	})
}

// remove deletes the record first, so that none names a piece that is gone.
func (s *Store) remove(ctx context.Context, id string) error {
	if err := s.unfinished.Delete(ctx, id); err != nil {
		return err
	}
	return s.removePieces(ctx, pieceKey(id, ""), func(string) bool { return true })
}

// removePieces goes by a listing, which also shows the pieces that a crash kept out of their record.
func (s *Store) removePieces(ctx context.Context, prefix string, selects func(key string) bool) error {
	for entry, err := range s.bucket.List(ctx, origin.ListOptions{Prefix: prefix, NamesOnly: true}) {
		if err == nil && selects(entry.Key) {
			err = s.bucket.Delete(ctx, entry.Key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
