// Package uploads keeps resumable uploads until they are whole. Each is a record
// and some pieces in the system bucket, so any node can go on with it. Access is
// its callers' to check.
package uploads

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// CodeRefused is the code of this package's refusals, whose statuses are those of tus.
const CodeRefused = "upload_refused"

// The refusals of a [Store].
var (
	ErrUnknown  = refusal(http.StatusNotFound, "there is no such upload of yours")
	errExpired  = refusal(http.StatusGone, "the upload has expired (resumable-upload-life)")
	errLost     = refusal(http.StatusGone, "a piece of the upload is gone from the origin; start again")
	errMoved    = refusal(http.StatusConflict, "another request has changed the upload; ask for its offset, and go on")
	errFinished = refusal(http.StatusBadRequest, "the upload is finished, so delete its object instead")
)

func refusal(status int, format string, args ...any) error {
	return fault.New(status, CodeRefused, format, args...)
}

// Deferred is the length of an upload that has yet to be told it.
const Deferred = -1

// Upload is an object on its way.
type Upload struct {
	ID string `json:"-"`
	// Finished says that it has become an object.
	Finished bool `json:"-"`
	// Maker says who may go on with it.
	Maker  string `json:"maker"`
	Length int64  `json:"length"`
	// Metadata is the client's own description, which it gets back.
	Metadata string  `json:"metadata"`
	Target   Target  `json:"target"`
	Pieces   []Piece `json:"pieces,omitempty"`
	// Replaces is the version of the object that the first attempt to finish found, or "" if it found none.
	Replaces *string `json:"replaces,omitempty"`
}

// Target is the object that an upload becomes.
type Target struct {
	Bucket  string `json:"bucket"`
	Key     string `json:"key"`
	Replace bool   `json:"replace,omitempty"`
	// ID is chosen in advance, so that a repeated finish knows the object that an earlier one wrote.
	ID           string          `json:"id"`
	Owner        string          `json:"owner,omitempty"`
	ContentType  string          `json:"content_type"`
	CacheControl string          `json:"cache_control,omitempty"`
	Robots       string          `json:"robots,omitempty"`
	User         json.RawMessage `json:"user,omitempty"`
}

// Offset returns how many bytes are stored.
func (u Upload) Offset() (offset int64) {
	if u.Finished {
		return u.Length
	}
	for _, piece := range u.Pieces {
		offset += piece.Size
	}
	return offset
}

// Expires returns when the upload is given up.
func (u Upload) Expires() time.Time {
	expires, _ := expiryOf(u.ID)
	return expires
}

// Limits bound what is left unfinished.
type Limits struct {
	Life       time.Duration
	PerAccount int
}

// Store is safe for concurrent use.
type Store struct {
	limits Limits
	bucket records.Bucket
	locks  *locks.Locks
	// An upload moves from unfinished to finished, where a client that missed the last answer still finds it.
	unfinished, finished records.Table[Upload]
}

// NewStore returns the uploads of a system bucket.
func NewStore(system records.Store, limits Limits) *Store {
	return &Store{
		limits:     limits,
		bucket:     system.Bucket,
		locks:      cmp.Or(system.Locks, &locks.Locks{}),
		unfinished: records.NewTable[Upload](system, "uploads", 1),
		finished:   records.NewTable[Upload](system, "finished-uploads", 1),
	}
}

// Create begins an upload, which counts against an account until it ends.
func (s *Store) Create(ctx context.Context, account string, u Upload) (Upload, error) {
	// An id holds whole seconds, and must not cut the life short.
	u.ID = newID(account, time.Now().Add(s.limits.Life+time.Second-1))
	u.Target.ID = uuid.NewString()
	// Creations run one at a time, or a burst would count its own refused ones.
	accountLock := []locks.Place{{Key: "uploads/" + prefixOf(account)}}
	err := s.locks.Hold(ctx, accountLock, func(ctx context.Context) error {
		if err := s.unfinished.Put(ctx, u.ID, u); err != nil {
			return err
		}
		// Counting comes after the write, so that nodes without Redis cannot all see the last free place.
		err := s.checkCount(ctx, account)
		if err != nil {
			_ = s.unfinished.Delete(ctx, u.ID)
		}
		return err
	})
	return u, err
}

func (s *Store) checkCount(ctx context.Context, account string) error {
	count := 0
	for id, err := range s.unfinished.IDs(ctx, prefixOf(account), "", 0) {
		if err != nil {
			return err
		}
		if !hasExpired(id) {
			count++
		}
		if count > s.limits.PerAccount {
			const message = "you have %d unfinished uploads (max-unfinished-uploads); finish or delete one first"
			return refusal(http.StatusTooManyRequests, message, s.limits.PerAccount)
		}
	}
	return nil
}

// Get returns an upload, finished or not.
func (s *Store) Get(ctx context.Context, id string) (Upload, error) {
	if _, isID := expiryOf(id); !isID {
		return Upload{}, ErrUnknown
	}
	if hasExpired(id) {
		return Upload{}, errExpired
	}
	u, err := s.unfinished.Get(ctx, id)
	if errors.Is(err, origin.ErrNotFound) {
		u, err = s.finished.Get(ctx, id)
		u.Finished = true
	}
	if errors.Is(err, origin.ErrNotFound) {
		return Upload{}, ErrUnknown
	}
	u.ID = id
	return u, err
}

// Declare stores the length of an upload that had deferred it.
func (s *Store) Declare(ctx context.Context, u Upload) error {
	_, err := s.update(ctx, u.ID, func(now *Upload) error {
		if now.Length == u.Length {
			return records.ErrUnchanged
		}
		if now.Length != Deferred || now.Offset() != u.Offset() {
			return errMoved
		}
		now.Length = u.Length
		return nil
	})
	return err
}

func (s *Store) update(ctx context.Context, id string, change func(*Upload) error) (Upload, error) {
	u, err := s.unfinished.Update(ctx, id, func(u *Upload, exists bool) error {
		if !exists {
			return errMoved
		}
		return change(u)
	})
	u.ID = id
	return u, err
}
