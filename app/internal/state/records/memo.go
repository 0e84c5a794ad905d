package records

import (
	"context"
	"maps"
	"slices"

	"github.com/refract/refract/app/internal/parallel"
	"github.com/refract/refract/internal/boundedmap"
	"github.com/refract/refract/origin"
)

// Memo remembers records by their version, so that reading many again costs one
// listing. What it returns is shared, and must not be changed.
type Memo[T any] struct {
	Table[T]
	known *boundedmap.Map[remembered[T]]
}

type remembered[T any] struct {
	version string
	data    T
}

// Entry is a record with its id.
type Entry[T any] struct {
	ID   string
	Data T
}

// NewMemo returns a memo of a table.
func NewMemo[T any](table Table[T]) Memo[T] {
	const most = 100_000
	return Memo[T]{table, boundedmap.New[remembered[T]](most)}
}

// All returns the records whose ids begin with prefix, in the order of their ids.
func (m Memo[T]) All(ctx context.Context, prefix string) (all []T, _ error) {
	entries, _, err := m.entries(ctx, origin.ListOptions{Prefix: prefix})
	for _, e := range entries {
		all = append(all, e.Data)
	}
	return all, err
}

// Page returns up to size records that follow an id, and the id from which to go on, if there may be more.
func (m Memo[T]) Page(ctx context.Context, after string, size int) (_ []Entry[T], next string, _ error) {
	return m.entries(ctx, origin.ListOptions{After: after, PageSize: size})
}

func (m Memo[T]) entries(ctx context.Context, o origin.ListOptions) (entries []Entry[T], next string, _ error) {
	versions, next, err := m.versions(ctx, o)
	if err != nil {
		return nil, "", err
	}
	ids := slices.Sorted(maps.Keys(versions))
	found, err := parallel.Map(ids, func(id string) (r remembered[T], err error) {
		if r, _ = m.known.Get(id); r.version == versions[id] {
			return r, nil
		}
		r.data, r.version, err = m.read(ctx, id)
		m.known.Set(id, r)
		return r, origin.IgnoreNotFound(err)
	})
	for i, r := range found {
		if r.version != "" {
			entries = append(entries, Entry[T]{ids[i], r.data})
		}
	}
	return entries, next, err
}
