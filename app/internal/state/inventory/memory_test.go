package inventory

import (
	"bytes"
	"context"
	"io"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/refract/refract/origin"
)

// memoryStore is one bucket, for tests that write too much to wait for a disk's syncs.
// Its writes must not race, as it checks no condition.
type memoryStore struct {
	origin.Writable
	mutex sync.Mutex
	files map[string][]byte
}

func (m *memoryStore) Get(
	_ context.Context, _, key string, _ origin.GetOptions,
) (origin.Object, io.ReadCloser, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	content, exists := m.files[key]
	if !exists {
		return origin.Object{}, nil, origin.ErrNotFound
	}
	return origin.Object{Version: "any"}, io.NopCloser(bytes.NewReader(content)), nil
}

func (m *memoryStore) Put(_ context.Context, _, key string, body io.Reader, _ origin.PutOptions) (err error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.files[key], err = io.ReadAll(body)
	return err
}

func (m *memoryStore) Delete(_ context.Context, _, key string) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	delete(m.files, key)
	return nil
}

func (m *memoryStore) List(_ context.Context, _ string, o origin.ListOptions) iter.Seq2[origin.Listed, error] {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	keys := slices.Sorted(maps.Keys(m.files))
	return func(yield func(origin.Listed, error) bool) {
		for _, key := range keys {
			if strings.HasPrefix(key, o.Prefix) && key > o.After && !yield(origin.Listed{Key: key}, nil) {
				return
			}
		}
	}
}
