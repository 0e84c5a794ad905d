package records

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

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
	versions, err := m.Versions(ctx, prefix)
	if err != nil {
		return nil, err
	}
	entries, err := m.readAll(ctx, versions)
	for _, e := range entries {
		all = append(all, e.Data)
	}
	return all, err
}

// Page returns up to size records that follow an id, and the id from which to go on, if there may be more.
func (m Memo[T]) Page(ctx context.Context, after string, size int) (_ []Entry[T], next string, _ error) {
	options := origin.ListOptions{Prefix: m.name + "/", PageSize: size}
	if after != "" {
		options.After = m.key(after)
	}
	versions := map[string]string{}
	for entry, err := range m.Bucket.List(ctx, options) {
		if err != nil {
			return nil, "", err
		}
		id, isRecord := strings.CutSuffix(strings.TrimPrefix(entry.Key, options.Prefix), ".json")
		if !isRecord {
			continue
		}
		if versions[id] = entry.Version; len(versions) == size {
			next = id
			break
		}
	}
	entries, err := m.readAll(ctx, versions)
	return entries, next, err
}

func (m Memo[T]) readAll(ctx context.Context, versions map[string]string) (entries []Entry[T], _ error) {
	const parallel = 16
	ids := slices.Sorted(maps.Keys(versions))
	found := make([]remembered[T], len(ids))
	var group errgroup.Group
	group.SetLimit(parallel)
	for i, id := range ids {
		found[i], _ = m.known.Get(id)
		if found[i].version == versions[id] {
			continue
		}
		group.Go(func() error {
			data, version, err := m.read(ctx, id)
			found[i] = remembered[T]{version, data}
			if errors.Is(err, origin.ErrNotFound) {
				return nil
			}
			m.known.Set(id, found[i])
			return err
		})
	}
	err := group.Wait()
	for i, r := range found {
		if r.version != "" {
			entries = append(entries, Entry[T]{ids[i], r.data})
		}
	}
	return entries, err
}
