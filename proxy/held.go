package proxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
)

const (
	defaultHeldBytes = 256 << 20
	memoryWait       = 2 * time.Second
	// unusedGrace is how long a finished download stays counted, until a request uses it.
	unusedGrace = time.Second
	// firstBuffer is where a body of unknown length starts.
	firstBuffer = 256 << 10
)

var errHeldLimit = fault.Overloaded("too many sources are held in memory, for lack of space on disk (cache-disk)")

// heldSources bounds the bytes of the sources that are in memory while they are
// downloaded, queued or rendered. Only a download waits: it alone adds bytes.
// A source on disk is not counted.
type heldSources struct {
	capacity int64
	wait     time.Duration

	mutex sync.Mutex
	bytes int64
	// An entry counts once, however many renders share it.
	entries map[*cache.Entry]*useCount
	// freed is closed and replaced when bytes falls.
	freed chan struct{}
}

type useCount struct{ users int }

func newHeldSources(config Config) *heldSources {
	capacity := max(defaultHeldBytes, 2*config.Limits.SourceBytes)
	if config.HeldBytes > 0 {
		// A read takes one byte more than the source, to find its end.
		capacity = max(config.HeldBytes, config.Limits.SourceBytes+1)
	}
	return &heldSources{
		capacity: capacity,
		wait:     memoryWait,
		entries:  map[*cache.Entry]*useCount{},
		freed:    make(chan struct{}),
	}
}

func (h *heldSources) acquire(ctx context.Context, size int64) error {
	ctx, cancel := context.WithTimeout(ctx, h.wait)
	defer cancel()
	for {
		h.mutex.Lock()
		fits := h.bytes+size <= h.capacity
		freed := h.freed
		if fits {
			h.bytes += size
		}
		h.mutex.Unlock()
		if fits {
			return nil
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return errHeldLimit
		}
	}
}

// free needs the mutex.
func (h *heldSources) free(size int64) {
	h.bytes -= size
	close(h.freed)
	h.freed = make(chan struct{})
}

// count needs the mutex.
func (h *heldSources) count(e *cache.Entry) *useCount {
	if h.entries[e] == nil {
		h.entries[e] = &useCount{}
		h.bytes += e.Size
	}
	return h.entries[e]
}

// dropIfUnused needs the mutex.
func (h *heldSources) dropIfUnused(e *cache.Entry, counted *useCount) {
	if counted.users == 0 && h.entries[e] == counted {
		delete(h.entries, e)
		h.free(e.Size)
	}
}

// use counts an entry until done is called. One from the memory cache counts
// too, as its user keeps it alive past an eviction.
func (h *heldSources) use(e *cache.Entry) (done func()) {
	if _, inMemory := e.Bytes(); !inMemory {
		return func() {}
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	counted := h.count(e)
	counted.users++
	return sync.OnceFunc(func() {
		h.mutex.Lock()
		defer h.mutex.Unlock()
		counted.users--
		h.dropIfUnused(e, counted)
	})
}

// expireUnused stops counting a download that no request has used. It takes the count and not the entry, so that
// the timer does not keep the entry's bytes alive.
func (h *heldSources) expireUnused(counted *useCount) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for e, other := range h.entries {
		if other == counted {
			h.dropIfUnused(e, counted)
		}
	}
}

// reservation is the memory that one download has reserved.
type reservation struct {
	held  *heldSources
	bytes int64
}

// read reserves memory before it allocates: at once for a known size, and for a size
// of -1 as the body grows towards its limit.
func (r *reservation) read(ctx context.Context, body io.Reader, size, limit int64) ([]byte, error) {
	var whole []byte
	for {
		if len(whole) == cap(whole) {
			// The extra byte lets a read find the end.
			capacity := size + 1
			if r.bytes > size || size < 0 {
				capacity = min(max(2*r.bytes, firstBuffer), limit+1)
			}
			if capacity <= r.bytes {
				return nil, &http.MaxBytesError{Limit: limit}
			}
			if err := r.held.acquire(ctx, capacity-r.bytes); err != nil {
				return nil, err
			}
			r.bytes = capacity
			whole = append(make([]byte, 0, capacity), whole...)
		}
		n, err := body.Read(whole[len(whole):cap(whole)])
		whole = whole[:len(whole)+n]
		switch {
		case errors.Is(err, io.EOF) && size < 0:
			return bytes.Clone(whole), nil
		case errors.Is(err, io.EOF):
			return whole, nil
		case err != nil:
			return nil, err
		}
	}
}

// transferTo moves the reservation to the download's entry, which is nil if it failed.
func (r *reservation) transferTo(e *cache.Entry) {
	if r.bytes == 0 {
		return
	}
	h := r.held
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if e != nil {
		counted := h.count(e)
		time.AfterFunc(unusedGrace, func() { h.expireUnused(counted) })
	}
	h.free(r.bytes)
}
