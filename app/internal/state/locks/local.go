package locks

import (
	"context"
	"slices"
	"sync"
)

// local is this node's own locks. The zero value is ready.
type local struct {
	mu sync.Mutex
	// held has a channel for each locked key, which is closed at its release.
	held map[Place]chan struct{}
}

// lock takes all of the places or none, so two moves cannot wait for each other.
func (l *local) lock(waiting context.Context, places []Place) (unlock func(), _ error) {
	released := make(chan struct{})
	for busy := l.take(places, released); busy != nil; busy = l.take(places, released) {
		select {
		case <-busy:
		case <-waiting.Done():
			return nil, errBusy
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
func (l *local) take(places []Place, released chan struct{}) (busy <-chan struct{}) {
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
