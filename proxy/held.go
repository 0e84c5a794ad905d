package proxy

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
)

const (
	defaultHeldBytes = 256 << 20
	roomWait         = 2 * time.Second
	// handover is how long a finished download stays counted for a request to take it up.
	handover = time.Second
	// firstBuffer is where a body of unknown length starts.
	firstBuffer = 256 << 10
)

var errNoRoom = fault.Overloaded("too many sources are held in memory, for want of room on disk (cache-disk)")

// heldSources bounds the bytes of the sources that are in memory while they are
// downloaded, queued or rendered. Only a download waits: it alone adds bytes.
// A source on disk takes no part.
type heldSources struct {
	capacity int64
	wait     time.Duration

	mutex sync.Mutex
	bytes int64
	// An entry counts once, however many renders share it.
	entries map[*cache.Entry]*holding
	// freed is closed and replaced when bytes falls.
	freed chan struct{}
}

type holding struct{ users int }

func newHeldSources(config Config) *heldSources {
	capacity := max(defaultHeldBytes, 2*config.Limits.SourceBytes)
	if config.HeldBytes > 0 {
		// A read takes one byte more than the source, to find its end.
		capacity = max(config.HeldBytes, config.Limits.SourceBytes+1)
	}
	return &heldSources{
		capacity: capacity,
		wait:     roomWait,
		entries:  map[*cache.Entry]*holding{},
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
			return errNoRoom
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
func (h *heldSources) count(e *cache.Entry) *holding {
	if h.entries[e] == nil {
		h.entries[e] = &holding{}
		h.bytes += e.Size
	}
	return h.entries[e]
}

// dropIfUnused needs the mutex.
func (h *heldSources) dropIfUnused(e *cache.Entry, counted *holding) {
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

// expireUnused ends the handover of a download. It goes by the holding, so that
// the timer does not keep the entry's bytes alive.
func (h *heldSources) expireUnused(counted *holding) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	for e, other := range h.entries {
		if other == counted {
			h.dropIfUnused(e, counted)
		}
	}
}

// reservation is the room that one download has taken.
type reservation struct {
	held  *heldSources
	bytes int64
}

// read takes room before it allocates: at once for a known size, and for a size
// of -1 as the body grows towards its limit.
func (r *reservation) read(ctx context.Context, body io.Reader, size, limit int64) ([]byte, error) {
	var whole []byte
	for {
		if len(whole) == cap(whole) {
			// The spare byte lets a read find the end.
			room := size + 1
			if r.bytes > size || size < 0 {
				room = min(max(2*r.bytes, firstBuffer), limit+1)
			}
			if room <= r.bytes {
				return nil, errTooLong
			}
			if err := r.held.acquire(ctx, room-r.bytes); err != nil {
				return nil, err
			}
			r.bytes = room
			whole = append(make([]byte, 0, room), whole...)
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

// settle passes the room on to the download's entry, which is nil if it failed.
func (r *reservation) settle(e *cache.Entry) {
	if r.bytes == 0 {
		return
	}
	h := r.held
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if e != nil {
		counted := h.count(e)
		time.AfterFunc(handover, func() { h.expireUnused(counted) })
	}
	h.free(r.bytes)
}
