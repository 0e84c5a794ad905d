package cache

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"

	"golang.org/x/sync/singleflight"
)

// ErrClosed is the outcome of work that is asked for after [Group.Close].
var ErrClosed = errors.New("shutting down")

// Group lets concurrent callers share one piece of work for each key. The zero
// value is ready to use.
type Group[T any] struct {
	flights singleflight.Group
	// Work holds running for reading, so that Close can wait for it.
	running sync.RWMutex
	closed  bool
}

// Flight is work under way.
type Flight[T any] struct{ done <-chan singleflight.Result }

// Join starts work in a goroutine of its own, unless work for the key is under
// way already. It finishes even if nobody waits, and a panic becomes its error.
func (g *Group[T]) Join(key string, work func() (T, error)) Flight[T] {
	return Flight[T]{g.flights.DoChan(key, func() (value any, err error) {
		g.running.RLock()
		defer g.running.RUnlock()
		if g.closed {
			return nil, ErrClosed
		}
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		return work()
	})}
}

// Wait returns the work's outcome. If giveUp is closed first, finished is false.
func (f Flight[T]) Wait(giveUp <-chan struct{}) (value T, finished bool, err error) {
	select {
	case result := <-f.done:
		value, _ = result.Val.(T)
		return value, true, result.Err
	case <-giveUp:
		return value, false, nil
	}
}

// Close waits for the work that is under way, and refuses any more.
func (g *Group[T]) Close() {
	g.running.Lock()
	defer g.running.Unlock()
	g.closed = true
}
