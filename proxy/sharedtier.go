package proxy

import (
	"sync"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/steps"
)

const (
	// likelyHitRatio is the share of hits from which a lookup is worth waiting for, however long it takes.
	likelyHitRatio = 0.75
	// sharedSmoothing is about how many lookups the estimates remember.
	sharedSmoothing = 8
	// quickLookup is too short to be worth overlapping with a request to the origin.
	quickLookup = 10 * time.Millisecond
)

// sharedTier looks entries up in the shared tier, and learns whether that is worth waiting for.
type sharedTier struct {
	// cache is nil on a node without a shared tier.
	cache *cache.Shared
	// maxWait is [Config.SharedWait].
	maxWait time.Duration

	mutex    sync.Mutex
	hitRatio float64
	// latency falls at once and rises slowly, so that it shows the distance and not a busy moment.
	latency time.Duration
}

// newSharedTier expects a hit until the first miss, as a new node mostly joins others that have rendered.
func newSharedTier(config Config) *sharedTier {
	return &sharedTier{
		cache:    config.Shared,
		maxWait:  config.SharedWait,
		hitRatio: likelyHitRatio,
		latency:  time.Second,
	}
}

func (c *sharedTier) estimates() (hitIsLikely bool, latency time.Duration) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.hitRatio >= likelyHitRatio, c.latency
}

// isWorthWaiting says whether work should wait for a lookup that may make it needless, or start beside it.
func (c *sharedTier) isWorthWaiting() bool {
	hitIsLikely, latency := c.estimates()
	return c.maxWait == 0 || hitIsLikely || latency <= c.maxWait
}

func (c *sharedTier) observe(l *lookup) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	hit := 0.0
	if l.entry != nil {
		hit = 1
	}
	c.hitRatio += (hit - c.hitRatio) / sharedSmoothing
	c.latency = min(l.took, c.latency+(l.took-c.latency)/sharedSmoothing)
}

// lookup is a read of the shared tier that is under way.
type lookup struct {
	key     cache.Key
	started time.Time
	// done is closed once entry and took are set. hit is closed too if there is an entry.
	done, hit chan struct{}
	entry     *cache.Entry
	took      time.Duration
}

// start begins a lookup. The estimates learn only from a counted one, which is one that work may wait for.
func (c *sharedTier) start(label string, key cache.Key, counted bool) *lookup {
	l := &lookup{key: key, started: time.Now(), done: make(chan struct{}), hit: make(chan struct{})}
	go func() {
		l.entry = c.cache.Get(label, key)
		l.took = time.Since(l.started)
		if counted {
			c.observe(l)
		}
		close(l.done)
		if l.entry != nil {
			close(l.hit)
		}
	}()
	return l
}

// wait returns the entry, or nil. The tier's own timeout bounds it.
func (l *lookup) wait() *cache.Entry {
	<-l.done
	return l.entry
}

// step needs a lookup that is done.
func (l *lookup) step() steps.Step { return steps.Step{Name: "shared", Start: l.started, Took: l.took} }
