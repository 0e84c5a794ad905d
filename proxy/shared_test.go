package proxy

import (
	"context"
	"io/fs"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

const sharedHit = "refract; hit; detail=shared"

// heldBlobs is a shared store whose reads can be held up, so that a test can see what runs beside them.
type heldBlobs struct {
	stored    sync.Map
	count     atomic.Int64
	beforeGet atomic.Pointer[func() error]
}

func (b *heldBlobs) Get(_ context.Context, name string) ([]byte, error) {
	if err := runHook(&b.beforeGet); err != nil {
		return nil, err
	}
	if content, found := b.stored.Load(name); found {
		return content.([]byte), nil
	}
	return nil, fs.ErrNotExist
}

func (b *heldBlobs) Put(_ context.Context, name string, content []byte) error {
	b.stored.Store(name, content)
	b.count.Add(1)
	return nil
}

func (b *heldBlobs) DeleteAll(context.Context, string) error { return nil }

// newPair returns a node that has shared cat.jpg?w=100, and a new node of the same origin.
func newPair(t *testing.T) (blobs *heldBlobs, second *site) {
	blobs = &heldBlobs{}
	join := func(s *site) {
		purges, _ := cache.Open(cache.Config{})
		s.config.Shared, s.config.SharedWait = cache.NewShared(blobs, purges), time.Millisecond
		t.Cleanup(func() { s.config.Shared.Close(); _ = purges.Close() })
	}
	first := newSite(t, join)
	first.get("cat.jpg?w=100").Expect(t, 200, "Cache-Status", miss)
	service.Eventually(t, "the record and the variant are shared", func() bool { return blobs.count.Load() == 2 })
	return blobs, newSite(t, join, func(s *site) { s.store = first.store })
}

// seemFarAndEmpty gives a node the history of a distant tier that mostly misses.
func (s *site) seemFarAndEmpty() { s.sources.shared.observe(&lookup{took: time.Second}) }

func TestNewNodeAsksTheOriginWhileItReadsTheSharedRecord(t *testing.T) {
	t.Parallel()
	blobs, s := newPair(t)
	reading, release := holdNext(&blobs.beforeGet)
	pending := s.getLater("cat.jpg?w=100")
	reading()
	service.Eventually(t, "the origin is asked", func() bool { return s.requests.Load() == 1 })
	release()
	testimg.ExpectQuadrants(t, pending().Expect(t, 200, "Cache-Status", sharedHit).Image(t), 100, 50)
	s.expectWork(1, 1, 0)
}

func TestMissDoesNotWaitForAFarSharedCache(t *testing.T) {
	t.Parallel()
	blobs, s := newPair(t)
	s.seemFarAndEmpty()
	reading, release := holdNext(&blobs.beforeGet)
	defer release()
	testimg.ExpectQuadrants(t, s.get("cat.jpg?w=200").Expect(t, 200, "Cache-Status", miss).Image(t), 200, 100)
	reading()
	s.expectWork(1, 1, 1)
}

func TestSharedHitDoesNotWaitForTheRenderBesideIt(t *testing.T) {
	t.Parallel()
	blobs, s := newPair(t)
	s.seemFarAndEmpty()
	rendering, releaseRender := holdNext(&s.beforeRender)
	defer releaseRender()
	_, releaseRead := holdNext(&blobs.beforeGet)
	pending := s.getLater("cat.jpg?w=100")
	rendering()
	releaseRead()
	testimg.ExpectQuadrants(t, pending().Expect(t, 200, "Cache-Status", sharedHit).Image(t), 100, 50)
}

func TestSharedHitMakesUpForAFailedRender(t *testing.T) {
	t.Parallel()
	blobs, s := newPair(t)
	s.seemFarAndEmpty()
	failWith(&s.beforeRender, errOutdated)
	_, release := holdNext(&blobs.beforeGet)
	pending := s.getLater("cat.jpg?w=100")
	service.Eventually(t, "the render is tried", func() bool { return s.renders.Load() == 1 })
	// Close returns once the render has.
	s.variants.speculativeRenders.Close()
	release()
	pending().Expect(t, 200, "Cache-Status", sharedHit)
}

func TestWhenTheSharedCacheIsWorthWaitingFor(t *testing.T) {
	t.Parallel()
	const near, far = 2 * time.Millisecond, 80 * time.Millisecond
	c := newSharedTier(Config{SharedWait: 10 * time.Millisecond})
	for _, step := range []struct {
		name    string
		lookups int
		entry   *cache.Entry
		took    time.Duration
		want    bool
	}{
		{"at the start", 0, nil, 0, true},
		{"after a slow miss", 1, nil, far, false},
		{"after many", 50, nil, far, false},
		{"after a few slow hits", 3, &cache.Entry{}, far, false},
		{"after many", 10, &cache.Entry{}, far, true},
		{"after quick misses", 50, nil, near, true},
		{"after one that was held up", 1, nil, 50 * time.Millisecond, true},
	} {
		for range step.lookups {
			c.observe(&lookup{entry: step.entry, took: step.took})
		}
		if c.isWorthWaiting() != step.want {
			t.Errorf("%s it is not %t", step.name, step.want)
		}
	}
}
