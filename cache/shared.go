package cache

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// SharedPrefix begins the name of all that a [Shared] tier stores. It carries the layout's version.
	SharedPrefix = "refract-v1/"
	// MaxSharedBytes bounds a blob. Larger entries stay on their node.
	MaxSharedBytes = 16 << 20

	// A read that takes longer than sharedReadTimeout is not worth its render. After
	// a failure the tier is left alone for sharedPause.
	sharedReadTimeout = time.Second
	sharedPause       = 5 * time.Second
	// Writes beyond these bounds are dropped: that costs another node a render, no more.
	sharedBacklog      = 1024
	sharedBacklogBytes = 64 << 20

	// With a store 80 ms away, these write 400 entries a second.
	sharedWriters   = 32
	sharedDrainTime = 3 * time.Second
)

// Blobs is a store of named bytes that several nodes reach.
type Blobs interface {
	// Get returns [fs.ErrNotExist] for a name that is not stored.
	Get(ctx context.Context, name string) ([]byte, error)
	Put(ctx context.Context, name string, content []byte) error
	// DeleteAll removes every blob whose name begins with prefix.
	DeleteAll(ctx context.Context, prefix string) error
}

// Shared is a tier that a fleet has in common. It fails only into misses, and
// writes in the background. A nil one holds nothing.
type Shared struct {
	blobs Blobs
	local *Cache

	purges          chan queuedPurge
	writes          chan *Entry
	maxBacklogBytes int64
	backlogBytes    atomic.Int64
	pausedUntil     atomic.Int64

	closing  chan struct{}
	lifetime context.Context //nolint:containedctx // background work ends with the tier
	end      context.CancelFunc
	working  sync.WaitGroup

	hits, misses, written, dropped, failed atomic.Int64
}

// NewShared returns a tier behind a node's own cache, whose purges it obeys.
func NewShared(blobs Blobs, local *Cache) *Shared {
	s := &Shared{
		blobs:           blobs,
		local:           local,
		writes:          make(chan *Entry, sharedBacklog),
		purges:          make(chan queuedPurge, sharedPurgeBacklog),
		closing:         make(chan struct{}),
		maxBacklogBytes: sharedBacklogBytes,
	}
	if local.memory != nil {
		// A small memory cache is the sign of a small machine.
		s.maxBacklogBytes = min(sharedBacklogBytes, max(local.memory.capacity/4, MaxSharedBytes))
	}
	s.lifetime, s.end = context.WithCancel(context.Background())
	for range sharedWriters {
		s.working.Go(func() { consume(s.writes, s.closing, s.write) })
	}
	for range sharedPurgers {
		s.working.Go(func() { consume(s.purges, s.closing, s.runPurge) })
	}
	return s
}

// Close gives the writes and purges that are waiting a moment to finish.
func (s *Shared) Close() {
	defer s.end()
	giveUp := time.AfterFunc(sharedDrainTime, s.end)
	defer giveUp.Stop()
	close(s.closing)
	s.working.Wait()
}

// blobPrefix spells the start of a label so that any store can hold it, and so
// that a prefix of the label gives a prefix of the name. The slashes keep the
// folders of a store that has real ones small.
func blobPrefix(label string) string {
	const longest, perFolder = 128, 16
	var parts []string
	for part := range slices.Chunk([]byte(label[:min(len(label), longest)]), perFolder) {
		parts = append(parts, hex.EncodeToString(part))
	}
	return SharedPrefix + strings.Join(parts, "/")
}

func blobName(label string, key Key) string { return blobPrefix(label) + "-" + key.String() }

// Get returns an entry, or nil.
func (s *Shared) Get(label string, key Key) *Entry {
	if s == nil || s.isPaused() {
		return nil
	}
	ctx, cancel := context.WithTimeout(s.lifetime, sharedReadTimeout)
	defer cancel()
	content, err := s.blobs.Get(ctx, blobName(label, key))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.fail("read", err)
		return nil
	}
	e, err := decode(key, content)
	if err != nil || s.local.purges.covers(e.Info) {
		s.misses.Add(1)
		return nil
	}
	s.hits.Add(1)
	return e
}

// Put stores an entry that holds its bytes, later, if the tier keeps up.
func (s *Shared) Put(e *Entry) {
	if s == nil || e.path != "" || e.headerSize()+e.Size > MaxSharedBytes {
		return
	}
	if s.backlogBytes.Add(e.Size) <= s.maxBacklogBytes {
		select {
		case s.writes <- e:
			return
		default:
		}
	}
	s.backlogBytes.Add(-e.Size)
	s.dropped.Add(1)
}

// consume works through a queue until the tier is closing and the queue is empty.
func consume[T any](queue <-chan T, closing <-chan struct{}, do func(T)) {
	for {
		select {
		case item := <-queue:
			do(item)
		case <-closing:
			if len(queue) == 0 {
				return
			}
		}
	}
}

func (s *Shared) write(e *Entry) {
	defer s.backlogBytes.Add(-e.Size)
	if s.isPaused() || s.lifetime.Err() != nil || s.local.purges.refuses(e.Info) {
		s.dropped.Add(1)
		return
	}
	name := blobName(e.Label, e.key)
	err := s.blobs.Put(s.lifetime, name, append(e.header(), e.body...))
	// A purge may have listed the store while this was on its way.
	if err == nil && s.local.purges.covers(e.Info) {
		err = s.blobs.DeleteAll(s.lifetime, name)
	}
	if err != nil {
		s.fail("write", err)
		return
	}
	s.written.Add(1)
}

func (s *Shared) isPaused() bool { return time.Now().UnixNano() < s.pausedUntil.Load() }

func (s *Shared) fail(operation string, err error) {
	s.failed.Add(1)
	now := time.Now()
	wasPausedUntil := s.pausedUntil.Swap(now.Add(sharedPause).UnixNano())
	if wasPausedUntil < now.UnixNano() && s.lifetime.Err() == nil {
		s.local.log.Warn("the shared cache failed, and is left alone for a while", "operation", operation, "error", err)
	}
}

// Counts returns how many operations have ended in each way.
func (s *Shared) Counts() map[string]int64 {
	return map[string]int64{
		"hit":     s.hits.Load(),
		"miss":    s.misses.Load(),
		"written": s.written.Load(),
		"dropped": s.dropped.Load(),
		"error":   s.failed.Load(),
	}
}
