package library

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/internal/boundedmap"
)

// viewCounter stores views in batches, so a popular link costs one write in ten seconds.
type viewCounter struct {
	mutex   sync.Mutex
	pending map[string]int64
	// written has the totals of the latest writes, as a page may hold a record that was read before them.
	written *boundedmap.Map[int64]
}

func newViewCounter() *viewCounter {
	return &viewCounter{pending: map[string]int64{}, written: boundedmap.New[int64](maxCachedShares)}
}

func (v *viewCounter) add(slug string, views int64) {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	v.pending[slug] += views
}

// total adds the views that a share's record lacks to those that it has.
func (v *viewCounter) total(slug string, recorded int64) int64 {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	written, _ := v.written.Get(slug)
	return max(recorded, written) + v.pending[slug]
}

// store writes a share's pending views. They count as written from before the write, so no total misses them.
func (v *viewCounter) store(ctx context.Context, shares records.Table[share], slug string) {
	var taken int64
	_, err := shares.Update(ctx, slug, func(s *share, exists bool) error {
		v.mutex.Lock()
		defer v.mutex.Unlock()
		taken += v.pending[slug]
		delete(v.pending, slug)
		if !exists {
			return records.ErrUnchanged
		}
		s.Views += taken
		v.written.Set(slug, s.Views)
		return nil
	})
	if err != nil && taken > 0 {
		v.written.Delete(slug)
		v.add(slug, taken)
	}
}

func (v *viewCounter) pendingSlugs() []string {
	v.mutex.Lock()
	defer v.mutex.Unlock()
	return slices.Collect(maps.Keys(v.pending))
}

// storeViews stores the last batch when ctx ends.
func (l *library) storeViews(ctx context.Context) {
	const interval = 10 * time.Second
	for running := true; running; {
		select {
		case <-ctx.Done():
			running = false
		case <-time.After(interval):
		}
		writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), interval)
		for _, slug := range l.views.pendingSlugs() {
			l.views.store(writing, l.shares.Table, slug)
		}
		cancel()
	}
}
