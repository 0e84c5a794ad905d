package objects

import (
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/refract/refract/internal/fault"
)

// patience bounds the wait for a key, which a slow upload holds for as long as it lasts.
const patience = 30 * time.Second

// keyLocks lets one change of a key run at a time on this node. The zero value is ready.
type keyLocks struct {
	mu sync.Mutex
	// held has a channel for each locked key, which is closed at its release.
	held map[Place]chan struct{}
}

// lock takes all of the places or none, so two moves cannot wait for each other.
func (l *keyLocks) lock(places ...Place) (unlock func(), _ error) {
	released := make(chan struct{})
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	for busy := l.take(places, released); busy != nil; busy = l.take(places, released) {
		select {
		case <-busy:
		case <-timeout.C:
			e := fault.New(http.StatusServiceUnavailable, "object_busy",
				"another request is still changing this object")
			e.RetryAfter = time.Second
			return nil, e
		}
	}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, place := range places {
			delete(l.held, place)
		}
		close(released)
	}, nil
}

// take returns what to wait for if one of the places is held.
func (l *keyLocks) take(places []Place, released chan struct{}) (busy <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.IndexFunc(places, func(p Place) bool { return l.held[p] != nil }); i >= 0 {
		return l.held[places[i]]
	}
	if l.held == nil {
		l.held = map[Place]chan struct{}{}
	}
	for _, place := range places {
		l.held[place] = released
	}
	return nil
}
