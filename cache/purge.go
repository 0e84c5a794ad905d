package cache

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/refract/refract/internal/atomicfile"
)

const (
	// purgeRetention is how long a purge is remembered once its entries are gone,
	// to turn away work that was under way. Older work is never stored.
	purgeRetention = 15 * time.Minute
	// sweepPause lets a burst of purges share one pass over the tiers.
	sweepPause = 200 * time.Millisecond
	// A pass over millions of entries is followed by a pause of so many times its length, up to longestSweepPause.
	pausePerSweepTime = 10
	longestSweepPause = 5 * time.Second

	journalName    = "refract-purges.json"
	journalVersion = 1
)

// Scope selects the entries of one label, or of every label that begins with it.
type Scope struct {
	Label  string `json:"label"`
	Prefix bool   `json:"prefix,omitempty"`
}

// Matches reports whether a label is in the scope.
func (s Scope) Matches(label string) bool {
	if s.Prefix {
		return strings.HasPrefix(label, s.Label)
	}
	return label == s.Label
}

type purge struct {
	Scope
	At time.Time `json:"at"`
}

// journal lists the purges whose files may still be on disk.
type journal struct {
	Version int     `json:"version"`
	Pending []purge `json:"pending"`
}

// purges hides entries at once by remembering when each scope was purged; a
// sweep then deletes them later.
type purges struct {
	mutex            sync.RWMutex
	labels, prefixes map[string]time.Time
	pending          []purge
	// unswept mirrors len(pending), so that a hit need not take the lock.
	unswept atomic.Int64
	wake    chan struct{}
	// journaling orders the journal's writes without holding up readers.
	journaling sync.Mutex
	// changes counts the changes to pending, and journaled those that the journal shows.
	changes   atomic.Int64
	journaled int64
}

func (p *purges) add(rule purge) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.labels == nil {
		p.labels, p.prefixes = map[string]time.Time{}, map[string]time.Time{}
	}
	times := p.labels
	if rule.Prefix {
		times = p.prefixes
	}
	if rule.At.After(times[rule.Label]) {
		times[rule.Label] = rule.At
	}
	p.pending = append(p.pending, rule)
	p.unswept.Add(1)
	p.changes.Add(1)
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// covers reports whether an entry was born before a purge of its label.
func (p *purges) covers(info Info) bool {
	p.mutex.RLock()
	defer p.mutex.RUnlock()
	for prefix, at := range p.prefixes {
		if !info.Born.After(at) && strings.HasPrefix(info.Label, prefix) {
			return true
		}
	}
	at, purged := p.labels[info.Label]
	return purged && !info.Born.After(at)
}

// hides is covers for an entry in memory, where none outlives a sweep.
func (p *purges) hides(info Info) bool { return p.unswept.Load() > 0 && p.covers(info) }

func (p *purges) refuses(info Info) bool {
	return time.Since(info.Born) > purgeRetention || p.covers(info)
}

func (p *purges) snapshot() []purge {
	p.mutex.RLock()
	defer p.mutex.RUnlock()
	return slices.Clone(p.pending)
}

func (p *purges) markSwept(count int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.pending = slices.Delete(p.pending, 0, count)
	p.unswept.Add(-int64(count))
	p.changes.Add(1)
	// A purge is remembered until it is swept, however long that takes.
	oldest := time.Now().Add(-purgeRetention)
	for _, rule := range p.pending {
		if rule.At.Before(oldest) {
			oldest = rule.At
		}
	}
	expired := func(_ string, at time.Time) bool { return at.Before(oldest) }
	maps.DeleteFunc(p.labels, expired)
	maps.DeleteFunc(p.prefixes, expired)
}

// Purge hides the entries in a scope at once, along with any whose making has
// begun, and deletes them soon after. An error means that the purge holds now
// but may not outlast a restart.
func (c *Cache) Purge(scope Scope) error {
	c.purges.add(purge{scope, time.Now()})
	return c.writeJournal()
}

func (c *Cache) writeJournal() error {
	if c.disk == nil {
		return nil
	}
	needed := c.purges.changes.Load()
	c.purges.journaling.Lock()
	defer c.purges.journaling.Unlock()
	// Purges that arrive together share one write.
	if c.purges.journaled >= needed {
		return nil
	}
	changes := c.purges.changes.Load()
	data, err := json.Marshal(journal{journalVersion, c.purges.snapshot()})
	if err == nil {
		err = atomicfile.Write(filepath.Join(c.disk.dir, journalName), data, 0o600)
	}
	if err != nil {
		return fmt.Errorf("recording the purge: %w", err)
	}
	c.purges.journaled = changes
	return nil
}

// resumePurges takes up the purges that the last run did not finish. If it
// cannot tell which they were, it purges everything.
func (c *Cache) resumePurges() {
	if c.disk == nil {
		return
	}
	data, err := os.ReadFile(filepath.Join(c.disk.dir, journalName))
	if errors.Is(err, os.ErrNotExist) {
		return
	}
	var j journal
	if err != nil || json.Unmarshal(data, &j) != nil || j.Version != journalVersion {
		c.log.Warn("the record of purges cannot be read, so the disk cache is emptied")
		j.Pending = []purge{{Scope{Prefix: true}, time.Now()}}
	}
	for _, rule := range j.Pending {
		c.purges.add(rule)
	}
}

func (c *Cache) sweepUntilClosed(ctx context.Context) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.purges.wake:
		case <-retry:
		}
		started := time.Now()
		rules := c.purges.snapshot()
		c.memory.deleteWhere(c.purges.covers)
		if c.disk == nil || c.sweepDisk(ctx, rules) {
			c.purges.markSwept(len(rules))
			// A journal that lists too much only costs a second sweep.
			_ = c.writeJournal()
		} else {
			retry = time.After(writePause)
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(max(sweepPause, pausePerSweepTime*time.Since(started)), longestSweepPause)):
		}
	}
}

// sweepDisk reports whether every purged file is gone. Only a purge by prefix
// needs to open files of other labels.
func (c *Cache) sweepDisk(ctx context.Context, rules []purge) bool {
	labels := map[uint64]bool{}
	// Most keys fail this filter, which is several times as quick as the map.
	var mayMatch [1 << 16]bool
	byPrefix := false
	for _, rule := range rules {
		hash := xxh3.HashString(rule.Label)
		labels[hash], mayMatch[uint16(hash)] = true, true
		byPrefix = byPrefix || rule.Prefix
	}
	candidates := c.disk.index.keysWhere(func(k Key) bool {
		return byPrefix || mayMatch[uint16(k.labelHash())] && labels[k.labelHash()]
	})
	swept := true
	for _, key := range candidates {
		if ctx.Err() != nil {
			break
		}
		file, err := os.Open(c.disk.path(key))
		if err != nil {
			// A file that someone else has deleted may still be open here.
			swept = errors.Is(err, os.ErrNotExist) && c.disk.remove(key) && swept
			continue
		}
		e, err := readHeader(key, file)
		_ = file.Close()
		if err == nil && !c.purges.covers(e.Info) {
			continue
		}
		if gone := c.disk.remove(key); !gone {
			// It stays listed for the next attempt.
			c.disk.index.addExisting(key, 0, 0)
			swept = false
		}
	}
	return swept && ctx.Err() == nil
}
