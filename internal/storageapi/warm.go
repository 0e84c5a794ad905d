package storageapi

import (
	"context"
	"log/slog"

	"github.com/refract/refract/internal/access"
	"github.com/refract/refract/internal/query"
	"github.com/refract/refract/proxy"
	"github.com/refract/refract/transform"
)

// Warmer renders presets after an upload, one at a time, so that it never
// takes more than one worker from those who are waiting.
type Warmer struct {
	proxy    *proxy.Proxy
	guard    *access.Guard
	accepted []transform.Format
	presets  func(bucket string) []string
	log      *slog.Logger
	queue    chan proxy.Request
}

// NewWarmer renders as for a client that accepts the given formats.
func NewWarmer(p *proxy.Proxy, g *access.Guard, accepted []transform.Format, presets func(bucket string) []string, log *slog.Logger) *Warmer {
	const backlog = 4096
	return &Warmer{p, g, accepted, presets, log, make(chan proxy.Request, backlog)}
}

// Add queues an object's presets. Past the backlog they are left to the first request.
func (w *Warmer) Add(bucket, key string) {
	for _, preset := range w.presets(bucket) {
		if r, err := w.proxy.Request(bucket, key, "preset="+query.Escape(preset)); err == nil {
			select {
			case w.queue <- w.guard.Marked(r):
			default:
			}
		}
	}
}

// Run works until ctx ends.
func (w *Warmer) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-w.queue:
			if _, err := w.proxy.Variant(nil, r, w.accepted...); err != nil {
				w.log.Info("a preset was not rendered after its upload", "bucket", r.Bucket(), "key", r.Key(), "error", err)
			}
		}
	}
}
