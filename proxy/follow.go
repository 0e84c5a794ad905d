package proxy

import (
	"context"
	"time"

	"github.com/refract/refract/origin"
)

// Follow invalidates each object that the origin reports as changed, until ctx
// ends. While the connection is down, changes show after RevalidateAfter.
func (p *Proxy) Follow(ctx context.Context, watcher origin.Watcher) {
	// A connection that has lasted this long is taken to be up.
	const settled, reconnectPause = 500 * time.Millisecond, time.Second
	for interrupted := false; ctx.Err() == nil; {
		catchUp := time.AfterFunc(settled, p.RevalidateAll)
		if !interrupted {
			catchUp.Stop()
		}
		started := time.Now()
		err := watcher.Watch(ctx, p.Invalidate)
		catchUp.Stop()
		if ctx.Err() == nil && (!interrupted || time.Since(started) > settled) {
			p.log.Warn("the origin's notifications stopped; reconnecting", "error", err)
		}
		interrupted = true
		select {
		case <-ctx.Done():
		case <-time.After(reconnectPause):
		}
	}
}
