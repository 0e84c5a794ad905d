// Package keylock lets one holder at a time have a key, within one process.
package keylock

import (
	"context"
	"slices"
	"sync"
)

// Set is the locks of some keys. The zero value is ready.
type Set[K comparable] struct {
	mu sync.Mutex
	// held has a channel for each locked key, which is closed at its release.
	held map[K]chan struct{}
}

// Lock takes all of the keys or none, so two callers cannot wait for each other. It fails only if waiting ends.
func (l *Set[K]) Lock(waiting context.Context, keys ...K) (unlock func(), _ error) {
	released := make(chan struct{})
	for busy := l.take(keys, released); busy != nil; busy = l.take(keys, released) {
		select {
		case <-busy:
		case <-waiting.Done():
			return nil, context.Cause(waiting)
		}
	}
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, key := range keys {
			delete(l.held, key)
		}
		close(released)
	}, nil
}

// take returns what to wait for if one of the keys is held.
func (l *Set[K]) take(keys []K, released chan struct{}) (busy <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.IndexFunc(keys, func(key K) bool { return l.held[key] != nil }); i >= 0 {
		return l.held[keys[i]]
	}
	if l.held == nil {
		l.held = map[K]chan struct{}{}
	}
	for _, key := range keys {
		l.held[key] = released
	}
	return nil
}
