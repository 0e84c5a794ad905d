// Package boundedmap is a map that clients cannot make grow without end.
package boundedmap

import "sync"

// Map forgets a random entry when it is full. It is safe for concurrent use.
// Unlike a cache with an admission policy, it always keeps what was just added.
type Map[V any] struct {
	mutex   sync.RWMutex
	entries map[string]V
	limit   int
}

// New returns a map of at most limit entries.
func New[V any](limit int) *Map[V] { return &Map[V]{entries: map[string]V{}, limit: limit} }

// Get looks a key up.
func (m *Map[V]) Get(key string) (value V, found bool) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	value, found = m.entries[key]
	return value, found
}

// GetBytes is [Map.Get] without the allocation of a string.
func (m *Map[V]) GetBytes(key []byte) (value V, found bool) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	value, found = m.entries[string(key)]
	return value, found
}

// Update sets a key's value from its old one, atomically, and returns it.
func (m *Map[V]) Update(key string, change func(old V, found bool) V) V {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	value, found := m.entries[key]
	if !found && len(m.entries) >= m.limit {
		for victim := range m.entries {
			delete(m.entries, victim)
			break
		}
	}
	value = change(value, found)
	m.entries[key] = value
	return value
}

// Set stores a value.
func (m *Map[V]) Set(key string, value V) { m.Update(key, func(V, bool) V { return value }) }

// Ensure returns a key's value, which create makes if there is none.
func (m *Map[V]) Ensure(key string, create func() V) V {
	return m.Update(key, func(old V, found bool) V {
		if found {
			return old
		}
		return create()
	})
}

// Delete forgets a key.
func (m *Map[V]) Delete(key string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	delete(m.entries, key)
}

// Where returns the values whose keys match.
func (m *Map[V]) Where(matches func(key string) bool) (values []V) {
	m.mutex.RLock()
	defer m.mutex.RUnlock()
	for key, value := range m.entries {
		if matches(key) {
			values = append(values, value)
		}
	}
	return values
}
