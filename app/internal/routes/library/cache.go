package library

import (
	"strings"
	"sync"
	"time"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/boundedmap"
)

// Each is also how long a node that misses a change may take to apply it.
const (
	shareTTL = time.Second
	imageTTL = 30 * time.Second
)

// ttlCache keeps what was read from the origin for a while. Those who ask at once share one read.
type ttlCache[T any] struct {
	entries *boundedmap.Map[*cachedRead[T]]
	ttl     time.Duration
}

type cachedRead[T any] struct {
	asked time.Time
	read  func() (T, error)
}

func newTTLCache[T any](most int, ttl time.Duration) *ttlCache[T] {
	return &ttlCache[T]{boundedmap.New[*cachedRead[T]](most), ttl}
}

// get calls charge before it reads. A failure is not kept.
func (m *ttlCache[T]) get(key string, charge func() error, read func() (T, error)) (value T, _ error) {
	isFresh := func(r *cachedRead[T], found bool) bool { return found && time.Since(r.asked) < m.ttl }
	r, found := m.entries.Get(key)
	if !isFresh(r, found) {
		if err := charge(); err != nil {
			return value, err
		}
		r = m.entries.Update(key, func(known *cachedRead[T], found bool) *cachedRead[T] {
			if isFresh(known, found) {
				return known
			}
			return &cachedRead[T]{time.Now(), sync.OnceValues(read)}
		})
	}
	value, err := r.read()
	if err != nil {
		m.entries.Delete(key)
	}
	return value, err
}

// A record's change is announced as a write without a bucket, which older releases ignore.
const shareKeyPrefix, captionKeyPrefix = "shares/", "images/"

func (l *library) shareChanged(slug string) {
	if slug != "" {
		_ = l.Announce(changes.Change{Kind: changes.Written, Key: shareKeyPrefix + slug})
	}
}

func (l *library) captionChanged(r ref) {
	_ = l.Announce(changes.Change{Kind: changes.Written, Key: captionKeyPrefix + r.id()})
}

func (l *library) onChange(c changes.Change) {
	switch {
	case c.Kind != changes.Written:
	case c.Bucket != "":
		id := ref{c.Bucket, c.Key}.id()
		l.present.entries.Delete(id)
		l.infos.entries.Delete(id)
		l.captions.entries.Delete(id)
	case strings.HasPrefix(c.Key, shareKeyPrefix):
		l.shareStates.entries.Delete(strings.TrimPrefix(c.Key, shareKeyPrefix))
	default:
		l.captions.entries.Delete(strings.TrimPrefix(c.Key, captionKeyPrefix))
	}
}
