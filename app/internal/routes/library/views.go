package library

import (
	"context"
	"sync"
	"time"

	"github.com/refract/refract/app/internal/state/records"
)

// viewCounter holds the views that are not stored yet.
type viewCounter struct {
	mutex   sync.Mutex
	pending map[string]int64
}

func (v *viewCounter) add(slug string, n int64) int64 {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	if n != 0 {
		if v.pending == nil {
			v.pending = map[string]int64{}
		}
		v.pending[slug] += n
	}
	return v.pending[slug]
}

func (v *viewCounter) take() (pending map[string]int64) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	pending, v.pending = v.pending, nil
	return pending
}

// countViews stores views in batches, so a popular link costs one write in ten
// seconds. It stores the last batch when ctx ends.
func (l *library) countViews(ctx context.Context) {
	const interval = 10 * time.Second
	for running := true; running; {
		select {
		case <-ctx.Done():
			running = false
		case <-time.After(interval):
		}
		writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), interval)
		for slug, views := range l.views.take() {
			_, err := l.shares.Update(writing, slug, func(s *share, exists bool) error {
				if !exists {
					return records.ErrUnchanged
				}
				s.Views += views
				return nil
			})
			if err != nil {
				l.views.add(slug, views)
			}
		}
		cancel()
	}
}
