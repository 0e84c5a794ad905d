package access

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/refract/refract/app/internal/state/records"
	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/proxy"
)

// Settings is what the storage API has stored about a bucket.
type Settings struct {
	Name             string    `json:"name"`
	Owner            string    `json:"owner"`
	Public           bool      `json:"public"`
	FileSizeLimit    *int64    `json:"file_size_limit"`
	AllowedMimeTypes []string  `json:"allowed_mime_types"`
	CreatedAt        time.Time `json:"created_at"`
	UpdatedAt        time.Time `json:"updated_at"`
}

// SettingsTable returns the buckets' records, whose ids are their names.
func SettingsTable(store records.Store) records.Table[Settings] {
	return records.NewTable[Settings](store, "buckets", 1)
}

// snapshot is which buckets were public at one time. Holding all of them means
// that a made-up bucket name costs the origin nothing.
type snapshot struct {
	Asked    time.Time
	Public   map[string]bool
	Versions map[string]string
}

// PublicBuckets knows which buckets' settings make them public.
type PublicBuckets struct {
	table     records.Table[Settings]
	cache     *cache.Cache
	cacheKey  cache.Key
	freshness proxy.Freshness
	log       *slog.Logger

	current atomic.Pointer[snapshot]
	// A snapshot from before changed is out of date. failed is the last failure to take one.
	changed, failed atomic.Int64
	loads           cache.Group[*snapshot]
}

const snapshotLabel = "bucket settings"

// NewPublicBuckets keeps its knowledge in the cache too, for a restart during an outage.
func NewPublicBuckets(
	store records.Store, c *cache.Cache, originName string, freshness proxy.Freshness, log *slog.Logger,
) *PublicBuckets {
	b := &PublicBuckets{
		table:     SettingsTable(store),
		cache:     c,
		cacheKey:  cache.NewKey(snapshotLabel, "1", originName),
		freshness: freshness,
		log:       log,
	}
	var stored snapshot
	if entry, _ := c.Get(b.cacheKey); entry != nil {
		text, _ := entry.Bytes()
		_ = json.Unmarshal(text, &stored)
	}
	b.current.Store(&stored)
	b.Invalidate()
	return b
}

// Invalidate makes the next question wait for the origin, unless that is down.
func (b *PublicBuckets) Invalidate() {
	b.changed.Store(time.Now().UnixNano())
	b.failed.Store(0)
}

// Forget counts a bucket as private until the origin says otherwise.
func (b *PublicBuckets) Forget(bucket string) {
	b.Invalidate()
	for {
		old := b.current.Load()
		next := &snapshot{old.Asked, map[string]bool{}, map[string]string{}}
		for name, version := range old.Versions {
			if name != bucket {
				next.Public[name] = old.Public[name]
				next.Versions[name] = version
			}
		}
		if b.current.CompareAndSwap(old, next) {
			b.cache.Delete(b.cacheKey)
			return
		}
	}
}

// Close waits for a load that is under way.
func (b *PublicBuckets) Close() { b.loads.Close() }

// Has reports whether a bucket is public. A nil receiver, for an origin that
// holds no settings, knows of none.
func (b *PublicBuckets) Has(bucket string) (bool, error) {
	if b == nil {
		return false, nil
	}
	now := time.Now()
	s := b.current.Load()
	if now.Sub(s.Asked) < b.freshness.RevalidateAfter && b.isAfterLastChange(s) {
		return s.Public[bucket], nil
	}
	s, err := b.refresh(now)
	return s.Public[bucket], err
}

// retryIfFailing reports whether the latest load failed, and does not wait for the next.
func (b *PublicBuckets) retryIfFailing() bool {
	if b == nil || b.failed.Load() == 0 {
		return false
	}
	b.loads.Join("", b.load)
	return true
}

func (b *PublicBuckets) isAfterLastChange(s *snapshot) bool {
	return s.Asked.UnixNano() >= b.changed.Load()
}

func (b *PublicBuckets) refresh(now time.Time) (*snapshot, error) {
	const loadTimeout, outageBackoff = 2 * time.Second, 5 * time.Second
	since := max(b.changed.Load(), now.Add(-b.freshness.RevalidateAfter).UnixNano())
	for {
		flight := b.loads.Join("", b.load)
		known := b.current.Load()
		usable := now.Sub(known.Asked) < b.freshness.RevalidateAfter+b.freshness.StaleIfError
		failedLately := now.UnixNano()-b.failed.Load() < int64(outageBackoff)
		if usable && failedLately {
			return known, nil
		}
		waiting, cancel := context.WithTimeout(context.Background(), loadTimeout)
		s, finished, err := flight.Wait(waiting.Done())
		cancel()
		if finished && err == nil {
			if s.Asked.UnixNano() >= since {
				return s, nil
			}
			// That load began too early to count.
			continue
		}
		b.failed.Store(time.Now().UnixNano())
		if usable {
			return b.current.Load(), nil
		}
		if !finished {
			err = origin.ErrTimeout
		}
		return &snapshot{}, fault.FromOrigin(err)
	}
}

func (b *PublicBuckets) load() (*snapshot, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	old := b.current.Load()
	next := &snapshot{Asked: time.Now(), Public: map[string]bool{}}
	var err error
	next.Versions, err = b.table.Versions(ctx, "")
	// Credentials that only read the images need no access to the reserved bucket.
	if err != nil && !errors.Is(err, origin.ErrDenied) {
		return nil, err
	}
	if err != nil && len(old.Versions) > 0 {
		b.log.Warn("the buckets' settings can no longer be read, so they make none public", "error", err)
	}
	for name, version := range next.Versions {
		if version == old.Versions[name] {
			next.Public[name] = old.Public[name]
			continue
		}
		settings, err := b.table.Get(ctx, name)
		next.Public[name] = settings.Public
		if err != nil {
			// One bad record must not take the other buckets down with it.
			b.log.Warn("a bucket's settings cannot be read, so it is private", "bucket", name, "error", err)
			next.Versions[name] = ""
		}
	}
	b.failed.Store(0)
	adopted := b.isAfterLastChange(next) && b.current.CompareAndSwap(old, next)
	if adopted && len(next.Versions)+len(old.Versions) > 0 {
		text, _ := json.Marshal(next)
		b.cache.Put(b.cacheKey, cache.Info{Label: snapshotLabel, Born: next.Asked}, text)
	}
	return next, nil
}
