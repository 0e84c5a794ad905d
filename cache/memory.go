package cache

import (
	"sync/atomic"

	"github.com/dgraph-io/ristretto/v2"
)

const (
	// entryOverhead covers an Entry, its ETag and ristretto's own records.
	entryOverhead = 512
	// typicalEntry sizes ristretto's frequency counters, of which it wants ten for each entry.
	typicalEntry = 8 << 10
)

// memoryTier's methods do nothing on a nil tier.
type memoryTier struct {
	store                     *ristretto.Cache[uint64, *Entry]
	capacity                  int64
	bytes, entries, evictions atomic.Int64
}

func newMemory(capacity int64) (m *memoryTier, err error) {
	m = &memoryTier{capacity: capacity}
	m.store, err = ristretto.NewCache(&ristretto.Config[uint64, *Entry]{
		MaxCost:            capacity,
		NumCounters:        max(1000, 10*capacity/typicalEntry),
		BufferItems:        64,
		IgnoreInternalCost: true,
		OnEvict:            func(*ristretto.Item[*Entry]) { m.evictions.Add(1) },
		OnExit: func(e *Entry) {
			if e != nil {
				m.count(e, -1)
			}
		},
	})
	return m, err
}

// slot is a number because a string key would cost each hit an allocation.
// ristretto does not tell colliding numbers apart, so get does.
func (k Key) slot() uint64 { return be.Uint64(k[labelHashSize:]) }

// cost is the memory that an entry keeps alive, which can exceed its length.
func (e *Entry) cost() int64 { return int64(cap(e.body)) + 2*e.headerSize() + entryOverhead }

func (m *memoryTier) count(e *Entry, sign int64) {
	m.bytes.Add(sign * e.cost())
	m.entries.Add(sign)
}

func (m *memoryTier) get(key Key) *Entry {
	if m != nil {
		if e, found := m.store.Get(key.slot()); found && e.key == key {
			return e
		}
	}
	return nil
}

func (m *memoryTier) put(e *Entry) {
	if m == nil {
		return
	}
	// Replacing a value in place would raise its cost without evicting anything.
	m.delete(e.key)
	if e.cost() <= m.capacity/2 && m.store.Set(e.key.slot(), e, e.cost()) {
		m.count(e, 1)
	}
	// Set only queues; the next request must find the entry.
	m.store.Wait()
}

func (m *memoryTier) delete(key Key) {
	if m != nil {
		m.store.Del(key.slot())
	}
}

func (m *memoryTier) deleteWhere(matches func(Info) bool) {
	if m == nil {
		return
	}
	var keys []Key
	m.store.IterValues(func(e *Entry) (stop bool) {
		if matches(e.Info) {
			keys = append(keys, e.key)
		}
		return false
	})
	for _, key := range keys {
		m.delete(key)
	}
}

func (m *memoryTier) stats() Stats {
	return Stats{
		Tier:      Memory,
		Bytes:     m.bytes.Load(),
		Capacity:  m.capacity,
		Entries:   m.entries.Load(),
		Evictions: m.evictions.Load(),
	}
}
