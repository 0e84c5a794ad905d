// Package records keeps small JSON documents in a reserved bucket of the origin,
// so that Refract needs no database. A record is {"version":N,"data":…}.
package records

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"net/http"
	"strings"
	"time"

	"github.com/refract/refract/app/internal/state/locks"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
)

// maxRecord is many times the largest album.
const maxRecord = 64 << 20

// Bucket is where records are kept. Its methods are those of [origin.Writable].
type Bucket interface {
	Get(ctx context.Context, key string, options origin.GetOptions) (origin.Object, io.ReadCloser, error)
	Put(ctx context.Context, key string, body io.Reader, options origin.PutOptions) error
	Delete(ctx context.Context, key string) error
	List(ctx context.Context, options origin.ListOptions) iter.Seq2[origin.Listed, error]
	// Make is called when a write finds the bucket missing.
	Make(ctx context.Context) error
}

// Store is the system bucket.
type Store struct {
	Bucket Bucket
	// Locks replace conditional writes where the origin has none. They may be nil.
	Locks *locks.Locks
}

// Table is the records of one kind, at "{name}/{id}.json".
type Table[T any] struct {
	Store
	name    string
	version int
}

// NewTable returns a table. A record of another version is an error, never
// guessed at: a change of layout needs a new version and a migration here.
func NewTable[T any](store Store, name string, version int) Table[T] {
	return Table[T]{store, name, version}
}

type envelope[T any] struct {
	Version int `json:"version"`
	Data    T   `json:"data"`
}

func (t Table[T]) key(id string) string { return t.name + "/" + id + ".json" }

// Get returns a record, or [origin.ErrNotFound].
func (t Table[T]) Get(ctx context.Context, id string) (T, error) {
	data, _, err := t.read(ctx, id)
	return data, err
}

func (t Table[T]) read(ctx context.Context, id string) (data T, version string, _ error) {
	object, body, err := t.Bucket.Get(ctx, t.key(id), origin.GetOptions{})
	if errors.Is(err, origin.ErrInvalidName) {
		return data, "", origin.ErrNotFound
	}
	if err != nil {
		return data, "", err
	}
	defer func() { _ = body.Close() }()
	if err := t.decode(body, &data); err != nil {
		return data, "", fmt.Errorf("the record %s: %w", t.key(id), err)
	}
	return data, object.Version, nil
}

func (t Table[T]) decode(body io.Reader, into *T) error {
	var stored envelope[json.RawMessage]
	if err := json.NewDecoder(io.LimitReader(body, maxRecord)).Decode(&stored); err != nil {
		return err
	}
	if stored.Version != t.version {
		return fmt.Errorf("it has version %d, and this release reads %d", stored.Version, t.version)
	}
	return json.Unmarshal(stored.Data, into)
}

// ErrUnchanged is how an update's function skips the write without failing.
var ErrUnchanged = errors.New("unchanged")

// Update changes a record, or makes it from the zero value. The write is
// conditional: if another node was quicker, change runs again on its result.
func (t Table[T]) Update(ctx context.Context, id string, change func(data *T, exists bool) error) (T, error) {
	var data T
	err := t.changing(ctx, id, func(ctx context.Context) (err error) {
		data, err = t.update(ctx, id, change)
		return err
	})
	return data, err
}

func (t Table[T]) update(ctx context.Context, id string, change func(data *T, exists bool) error) (T, error) {
	const attempts = 50
	for attempt := 1; ; attempt++ {
		data, version, err := t.read(ctx, id)
		exists := err == nil
		if exists || errors.Is(err, origin.ErrNotFound) {
			err = change(&data, exists)
		}
		if err == nil {
			err = t.write(ctx, id, data, origin.PutOptions{IfAbsent: version == "", IfVersion: version})
		}
		switch {
		case errors.Is(err, ErrUnchanged):
			return data, nil
		case !errors.Is(err, origin.ErrConflict):
			return data, err
		case attempt == attempts:
			return data, fault.New(http.StatusConflict, "conflict",
				"too many others are changing this at once; try again")
		}
		time.Sleep(rand.N(time.Duration(attempt) * 5 * time.Millisecond))
	}
}

// Put writes a record whatever was there.
func (t Table[T]) Put(ctx context.Context, id string, data T) error {
	return t.changing(ctx, id, func(ctx context.Context) error { return t.write(ctx, id, data, origin.PutOptions{}) })
}

func (t Table[T]) changing(ctx context.Context, id string, change func(context.Context) error) error {
	return t.Locks.HoldUnlessEnforced(ctx, locks.Place{Key: t.key(id)}, change)
}

func (t Table[T]) write(ctx context.Context, id string, data T, options origin.PutOptions) error {
	text, err := json.Marshal(envelope[T]{t.version, data})
	if err != nil {
		return err
	}
	options.Size = int64(len(text))
	options.ContentType = "application/json"
	put := func() error { return t.Bucket.Put(ctx, t.key(id), bytes.NewReader(text), options) }
	if err := put(); !errors.Is(err, origin.ErrNotFound) {
		return err
	}
	if err := t.Bucket.Make(ctx); err != nil && !errors.Is(err, origin.ErrConflict) {
		//nolint:errorlint // its kind would mislead the client
		return fmt.Errorf("making the system bucket: %v", err)
	}
	return put()
}

// Delete succeeds if the record is missing.
func (t Table[T]) Delete(ctx context.Context, id string) error {
	return t.changing(ctx, id, func(ctx context.Context) error { return t.Bucket.Delete(ctx, t.key(id)) })
}

// list yields each record's id as its key. The options' Prefix and After are ids too.
func (t Table[T]) list(ctx context.Context, options origin.ListOptions) iter.Seq2[origin.Listed, error] {
	options.Prefix = t.name + "/" + options.Prefix
	if options.After != "" {
		options.After = t.key(options.After)
	}
	return func(yield func(origin.Listed, error) bool) {
		for entry, err := range t.Bucket.List(ctx, options) {
			id, isRecord := strings.CutSuffix(strings.TrimPrefix(entry.Key, t.name+"/"), ".json")
			entry.Key = id
			if (isRecord || err != nil) && !yield(entry, err) {
				return
			}
		}
	}
}

// Versions returns the origin's version of each record whose id begins with prefix.
func (t Table[T]) Versions(ctx context.Context, prefix string) (map[string]string, error) {
	versions, _, err := t.versions(ctx, origin.ListOptions{Prefix: prefix})
	return versions, err
}

// versions stops after a PageSize, if one is given, and then returns the last id.
func (t Table[T]) versions(ctx context.Context, o origin.ListOptions) (_ map[string]string, last string, _ error) {
	versions := map[string]string{}
	for entry, err := range t.list(ctx, o) {
		if err != nil {
			return nil, "", err
		}
		if versions[entry.Key] = entry.Version; len(versions) == o.PageSize {
			return versions, entry.Key, nil
		}
	}
	return versions, "", nil
}

// IDs yields, in order, those that begin with prefix and follow after. A caller that is likely
// to stop after a page says how long that is, and no more are fetched.
func (t Table[T]) IDs(ctx context.Context, prefix, after string, pageSize int) iter.Seq2[string, error] {
	options := origin.ListOptions{Prefix: prefix, After: after, NamesOnly: true, PageSize: pageSize}
	return func(yield func(string, error) bool) {
		t.list(ctx, options)(func(entry origin.Listed, err error) bool { return yield(entry.Key, err) })
	}
}
