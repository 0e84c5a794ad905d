// Package cache keeps immutable values in memory, on disk and in a store that
// nodes share. It knows nothing of what the values mean.
package cache

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
)

// Tier says where an entry was found.
type Tier string

// The tiers, from the fastest.
const (
	Memory Tier = "memory"
	Disk   Tier = "disk"
)

// ErrInUse means that another process has the cache folder.
var ErrInUse = errors.New("the cache folder is in use by another server")

// Config sizes the tiers. A size of 0 turns a tier off.
type Config struct {
	MemoryBytes, DiskBytes int64
	Dir                    string
	Log                    *slog.Logger
	// IndexBytes, if above 0, bounds the memory of the disk tier's index, and so the number of its entries.
	IndexBytes int64
}

// Cache is safe for concurrent use. A failing disk makes misses, never errors.
type Cache struct {
	// A tier that is off is nil.
	memory *memoryTier
	disk   *diskTier
	// holdLimit is the largest entry that is read whole from disk.
	holdLimit int64
	purges    purges
	log       *slog.Logger

	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open returns a cache that serves at once, and lists the files of its folder in
// the background. If the folder cannot be written, it warns and uses memory alone.
func Open(config Config) (*Cache, error) {
	c := &Cache{
		log:       cmp.Or(config.Log, slog.Default()),
		holdLimit: min(max(config.MemoryBytes/16, 1<<20), 8<<20),
	}
	c.purges.wake = make(chan struct{}, 1)
	var err error
	if config.DiskBytes > 0 {
		c.disk, err = openDisk(config, c.log)
		if errors.Is(err, ErrInUse) {
			return nil, err
		}
		if err != nil {
			c.log.Warn("the cache folder cannot be written, so only memory is used", "error", err)
		}
	}
	if config.MemoryBytes > 0 {
		if c.memory, err = newMemory(config.MemoryBytes); err != nil {
			return nil, errors.Join(err, c.releaseFolder())
		}
	}
	c.resumePurges()
	var ctx context.Context
	ctx, c.stop = context.WithCancel(context.Background())
	c.background.Go(func() {
		if c.disk != nil {
			c.disk.scan(ctx)
		}
		c.sweepUntilClosed(ctx)
	})
	return c, nil
}

// Close releases the folder. No other call may be under way or follow.
func (c *Cache) Close() error {
	c.stop()
	c.background.Wait()
	if c.memory != nil {
		c.memory.store.Close()
	}
	return c.releaseFolder()
}

func (c *Cache) releaseFolder() error {
	if c.disk == nil {
		return nil
	}
	c.disk.open.closeAll()
	return c.disk.lock.Close()
}

// Get returns an entry and its tier, or nil. One found on disk moves into
// memory, unless it is large.
func (c *Cache) Get(key Key) (*Entry, Tier) { return c.get(key, c.holdLimit) }

// Peek is [Cache.Get] for a value that is better left on disk.
func (c *Cache) Peek(key Key) *Entry {
	e, _ := c.get(key, 0)
	return e
}

func (c *Cache) get(key Key, holdLimit int64) (*Entry, Tier) {
	if e := c.memory.get(key); e != nil && !c.purges.hides(e.Info) {
		if c.disk != nil {
			c.disk.index.tryUse(key)
		}
		return e, Memory
	}
	if c.disk == nil {
		return nil, ""
	}
	e := c.disk.get(key, holdLimit)
	if e == nil || c.purges.covers(e.Info) {
		return nil, ""
	}
	if e.path == "" && c.memory != nil {
		c.memory.put(e)
		c.dropIfPurged(e)
	}
	return e, Disk
}

// Put stores bytes, which must not change afterwards, in every tier. The entry
// that it returns holds them whether or not a tier kept it.
func (c *Cache) Put(key Key, info Info, body []byte) *Entry {
	e := NewEntry(key, info, body)
	if c.purges.refuses(info) {
		return e
	}
	c.memory.put(e)
	if c.disk.takes(info, e.Size) {
		c.disk.put(e)
	}
	c.dropIfPurged(e)
	return e
}

// PutStream stores what a reader yields on disk. If it cannot, it has hold read
// the body into memory, and stores that as [Cache.Put] does. size is the expected
// length, or -1. Only an error of the reader or of hold is returned, and then
// nothing is stored.
func (c *Cache) PutStream(
	key Key, info Info, size int64, body io.Reader, hold func(io.Reader) ([]byte, error),
) (*Entry, error) {
	inMemory := func(body io.Reader) (*Entry, error) {
		whole, err := hold(body)
		if err != nil {
			return nil, err
		}
		return c.Put(key, info, whole), nil
	}
	if !c.disk.takes(info, size) || c.purges.refuses(info) {
		return inMemory(body)
	}
	e, err := c.disk.putStream(key, info, body, inMemory)
	if err == nil {
		c.dropIfPurged(e)
	}
	return e, err
}

// KeepLonger asks the disk tier to evict one entry only after another, which is of no use without it.
// It holds until the other entry is next used, and may be ignored while the tier is busy.
func (c *Cache) KeepLonger(key, than Key) {
	if c.disk != nil {
		c.disk.index.tryKeepLonger(key, than)
	}
}

// Delete drops an entry from every tier.
func (c *Cache) Delete(key Key) {
	c.memory.delete(key)
	if c.disk != nil {
		c.disk.remove(key)
	}
}

// dropIfPurged closes the race in which a purge arrives, and is swept, between
// the check before a store and the store itself.
func (c *Cache) dropIfPurged(e *Entry) {
	if c.purges.covers(e.Info) {
		c.Delete(e.key)
	}
}

// Stats describes one tier.
type Stats struct {
	Tier                                        Tier
	Bytes, Capacity, Entries, Evictions, Errors int64
}

// Stats returns the state of each tier that is on.
func (c *Cache) Stats() (tiers []Stats) {
	if c.memory != nil {
		tiers = append(tiers, c.memory.stats())
	}
	if c.disk != nil {
		tiers = append(tiers, c.disk.stats())
	}
	return tiers
}
