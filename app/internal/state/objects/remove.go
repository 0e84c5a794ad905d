package objects

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/refract/refract/app/internal/access/auth"
	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/origin"
)

// lockedTogether is how many deletes share one change of each album that they touch.
const lockedTogether = 250

// RemoveAll deletes the objects that exist at some distinct keys. Before each
// goes, found is called with its index, perhaps for several at once.
func (s *Store) RemoveAll(ctx context.Context, bucket string, keys []string, found func(int, Object)) error {
	for first := 0; first < len(keys); first += lockedTogether {
		var places []Place
		for _, key := range keys[first:min(first+lockedTogether, len(keys))] {
			places = append(places, Place{Bucket: bucket, Key: key})
		}
		err := s.locks.Hold(ctx, places, func(ctx context.Context) error {
			return s.removeHeld(ctx, places, func(i int, o Object) { found(first+i, o) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) removeHeld(ctx context.Context, places []Place, found func(int, Object)) error {
	gone := make([]Place, len(places))
	err := parallel.ForEach(places, func(i int, place Place) error {
		o, err := s.Find(ctx, place.Bucket, place.Key)
		if errors.Is(err, origin.ErrNotFound) {
			// It may have been deleted straight at the origin, and still be cached.
			_ = s.announce(changes.Change{Kind: changes.Deleted, Bucket: place.Bucket, Key: place.Key})
			return nil
		}
		if err == nil {
			found(i, o)
			err = s.removed(ctx, o, s.Delete(ctx, o.Bucket, o.Key))
		}
		if err == nil {
			gone[i] = place
		}
		return err
	})
	gone = slices.DeleteFunc(gone, func(p Place) bool { return p == Place{} })
	if len(gone) > 0 && s.Observer != nil {
		s.Observer.Deleted(ctx, gone)
	}
	return err
}

// removed follows a delete up, and returns its error. A delete that has failed may have happened all the same.
func (s *Store) removed(ctx context.Context, o Object, err error) error {
	_ = s.announce(changes.Change{Kind: changes.Deleted, Bucket: o.Bucket, Key: o.Key})
	if err == nil {
		s.dropSpilled(ctx, o)
	}
	return err
}

// Move is a change of an object's place.
type Move struct {
	From, To Place
	By       auth.Principal
}

// Move holds both keys while duplicate copies the object with the function that
// it is given. The delete comes last, so a move that fails halfway leaves the
// object in both places, never in neither.
func (s *Store) Move(ctx context.Context, m Move, duplicate func(WriteFunc) (from Object, _ error)) error {
	return s.locks.Hold(ctx, []Place{m.From, m.To}, func(holding context.Context) error {
		if s.Observer != nil {
			if err := s.Observer.Moving(holding, m); err != nil {
				return err
			}
		}
		from, err := duplicate(func(_ context.Context, o Object, body io.Reader, replace bool) (Object, error) {
			return s.write(holding, o, body, replace)
		})
		if err == nil && s.Observer != nil {
			err = s.Observer.Moved(holding, m)
		}
		if err != nil {
			return err
		}
		return s.removeUnlessChanged(holding, from)
	})
}

// removeUnlessChanged spares what was written meanwhile without our lock, and so was not moved.
func (s *Store) removeUnlessChanged(ctx context.Context, o Object) error {
	now, err := s.Find(ctx, o.Bucket, o.Key)
	if isGone(o, now, err) {
		return nil
	}
	if err != nil {
		return err
	}
	err = origin.ErrUnsupported
	if conditional, can := s.Writable.(origin.VersionDeleter); can {
		err = conditional.DeleteVersion(ctx, o.Bucket, o.Key, o.Version)
	}
	if errors.Is(err, origin.ErrUnsupported) {
		err = s.Delete(ctx, o.Bucket, o.Key)
	}
	if errors.Is(err, origin.ErrConflict) {
		return nil
	}
	return s.removed(ctx, o, err)
}
