// Package objects writes, describes and deletes objects with the attributes that
// Supabase keeps in its database. They travel with the object, so a file that
// was put into the origin directly works too. Access is its callers' to check.
package objects

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/origin"
)

const attributesVersion = 1

// Attributes is stored as JSON in [origin.Object.Attributes].
type Attributes struct {
	Format int `json:"v"`
	// ID survives an overwrite and a move; Revision is new with each write.
	ID       string    `json:"id"`
	Revision string    `json:"rev"`
	Owner    string    `json:"owner,omitempty"`
	Created  time.Time `json:"created"`
	Robots   string    `json:"robots,omitempty"`
	// User metadata that is too large to travel along is Spilled to a record named by Revision.
	User    json.RawMessage `json:"user,omitempty"`
	Spilled bool            `json:"spilled,omitempty"`
}

// Object is a stored object, described in full but for spilled metadata.
type Object struct {
	Bucket, Key string
	origin.Object
	Attributes
}

// Place is where an object is, or may be.
type Place = locks.Place

func (o Object) place() Place { return Place{Bucket: o.Bucket, Key: o.Key} }

// Describe derives stable attributes for an object that has none.
func Describe(bucket, key string, stored origin.Object) Object {
	o := Object{Bucket: bucket, Key: key, Object: stored}
	o.ContentType = cmp.Or(o.ContentType, "application/octet-stream")
	if json.Unmarshal([]byte(stored.Attributes), &o.Attributes) != nil || o.Format != attributesVersion {
		derive := func(name string) string { return uuid.NewSHA1(uuid.NameSpaceURL, []byte(name)).String() }
		o.Attributes = Attributes{
			ID:       derive(bucket + "/" + key),
			Revision: derive(bucket + "/" + key + "/" + stored.Version),
			Created:  stored.Modified,
		}
	}
	return o
}

// Observer keeps what refers to objects in step with them.
type Observer interface {
	// Moving is called before anything is written, and can refuse the move.
	Moving(ctx context.Context, m Move) error
	// Moved is called while the object is in both places. If it fails, the old one stays.
	Moved(ctx context.Context, m Move) error
	// Deleted is called after the objects have gone.
	Deleted(ctx context.Context, gone []Place)
	// Creating is called before an object is written where there was none. It
	// clears what still refers to an earlier one, and if it fails, so does the write.
	Creating(ctx context.Context, place Place) error
}

// Store is safe for concurrent use. Changes of one key run one at a time.
type Store struct {
	origin.Writable
	Observer Observer
	spilled  records.Table[json.RawMessage]
	announce changes.Announce
	locks    *locks.Locks
}

// NewStore returns a store that announces each of its writes.
func NewStore(store origin.Writable, system records.Store, announce changes.Announce) *Store {
	return &Store{
		Writable: store,
		spilled:  records.NewTable[json.RawMessage](system, "metadata", 1),
		announce: announce,
		locks:    cmp.Or(system.Locks, &locks.Locks{}),
	}
}

// Find describes an object, or returns [origin.ErrNotFound].
func (s *Store) Find(ctx context.Context, bucket, key string) (Object, error) {
	stored, err := s.Stat(ctx, bucket, key)
	return Describe(bucket, key, stored), err
}

// UserMetadata returns what the uploader attached, or nil.
func (s *Store) UserMetadata(ctx context.Context, o Object) (json.RawMessage, error) {
	if o.Spilled {
		return s.spilled.Get(ctx, o.Revision)
	}
	return o.User, nil
}

// Write stores a body under the bucket, key, size, types and attributes of o.
// Without replace, an existing object is [origin.ErrConflict].
func (s *Store) Write(ctx context.Context, o Object, body io.Reader, replace bool) (Object, error) {
	err := s.locks.Hold(ctx, []Place{o.place()}, func(ctx context.Context) (err error) {
		o, err = s.write(ctx, o, body, replace)
		return err
	})
	return o, err
}

// WriteFunc is [Store.Write], or its like for keys that are locked already.
type WriteFunc func(ctx context.Context, o Object, body io.Reader, replace bool) (Object, error)

func (s *Store) write(ctx context.Context, o Object, body io.Reader, replace bool) (Object, error) {
	old, err := s.Find(ctx, o.Bucket, o.Key)
	switch {
	case err == nil && !replace:
		return o, origin.ErrConflict
	case err == nil:
		o.ID, o.Created = old.ID, old.Created
	case !errors.Is(err, origin.ErrNotFound):
		return o, err
	case o.ID == "":
		o.ID = uuid.NewString()
		o.Created = time.Now().UTC().Truncate(time.Millisecond)
	}
	if isNew := err != nil; isNew && s.Observer != nil {
		if err := s.Observer.Creating(ctx, o.place()); err != nil {
			return o, err
		}
	}
	o.Format = attributesVersion
	o.Revision = uuid.NewString()
	o.Spilled = false
	o.Modified = time.Now()
	text, err := json.Marshal(o.Attributes)
	if err == nil && len(text) > origin.MaxAttributes {
		err = s.spilled.Put(ctx, o.Revision, o.User)
		o.User = nil
		o.Spilled = true
		text, _ = json.Marshal(o.Attributes)
	}
	if err != nil {
		return o, err
	}
	err = s.Put(ctx, o.Bucket, o.Key, body, origin.PutOptions{
		Size:            o.Size,
		ContentType:     o.ContentType,
		ContentEncoding: o.ContentEncoding,
		CacheControl:    o.CacheControl,
		Attributes:      string(text),
		IfAbsent:        !replace,
	})
	// A write whose answer was lost may have happened all the same.
	_ = s.announce(changes.Change{Kind: changes.Written, Bucket: o.Bucket, Key: o.Key})
	if err == nil {
		s.dropSpilled(ctx, old)
	} else if o.Spilled {
		if now, err := s.Find(ctx, o.Bucket, o.Key); isGone(o, now, err) {
			s.dropSpilled(ctx, o)
		}
	}
	return o, err
}

// isGone reports whether a look at o's key shows for certain that o is not there.
func isGone(o, found Object, findErr error) bool {
	if findErr != nil {
		return errors.Is(findErr, origin.ErrNotFound)
	}
	return found.Revision != o.Revision
}

func (s *Store) dropSpilled(ctx context.Context, o Object) {
	if o.Spilled {
		_ = s.spilled.Delete(ctx, o.Revision)
	}
}
