package library

import (
	"strings"
	"sync"
	"time"

	"github.com/refract/refract/app/internal/state/changes"
	"github.com/refract/refract/internal/boundedmap"
)

// Each is also how long a node that hears no news of a change may take to honour it.
const (
	showingLife = time.Second
	imageLife   = 30 * time.Second
)

// memory keeps what was read from the origin for a while. Those who ask at once share one read.
type memory[T any] struct {
	entries *boundedmap.Map[*remembered[T]]
	life    time.Duration
}

type remembered[T any] struct {
	asked time.Time
	read  func() (T, error)
}

func newMemory[T any](most int, life time.Duration) *memory[T] {
	return &memory[T]{boundedmap.New[*remembered[T]](most), life}
}

// get asks for leave before it reads. A failure is not kept.
func (m *memory[T]) get(key string, leave func() error, read func() (T, error)) (value T, _ error) {
	isFresh := func(r *remembered[T], found bool) bool { return found && time.Since(r.asked) < m.life }
	r, found := m.entries.Get(key)
	if !isFresh(r, found) {
		if err := leave(); err != nil {
			return value, err
		}
		r = m.entries.Update(key, func(known *remembered[T], found bool) *remembered[T] {
			if isFresh(known, found) {
				return known
			}
			return &remembered[T]{time.Now(), sync.OnceValues(read)}
		})
	}
	value, err := r.read()
	if err != nil {
		m.entries.Delete(key)
	}
	return value, err
}

// The news of a record is a write without a bucket, which nodes that know nothing of it pass over.
const shareNews, captionNews = "shares/", "images/"

func (l *library) shareChanged(slug string) {
	if slug != "" {
		_ = l.Announce(changes.Change{Kind: changes.Written, Key: shareNews + slug})
	}
}

func (l *library) captionChanged(r ref) {
	_ = l.Announce(changes.Change{Kind: changes.Written, Key: captionNews + r.id()})
}

func (l *library) hear(c changes.Change) {
	switch {
	case c.Kind != changes.Written:
	case c.Bucket != "":
		id := ref{c.Bucket, c.Key}.id()
		l.present.entries.Delete(id)
		l.infos.entries.Delete(id)
		l.captions.entries.Delete(id)
	case strings.HasPrefix(c.Key, shareNews):
		l.shown.entries.Delete(strings.TrimPrefix(c.Key, shareNews))
	default:
		l.captions.entries.Delete(strings.TrimPrefix(c.Key, captionNews))
	}
}
