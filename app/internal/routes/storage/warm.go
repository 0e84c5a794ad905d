package storage

import (
	"context"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/app/internal/ops/setting"
	"github.com/refract/refract/app/internal/routes"
	"github.com/refract/refract/internal/query"
)

// warmer renders presets after an upload, one at a time, so that it never
// takes more than one worker from those who are waiting. It renders as for a
// client that accepts every format on offer.
type warmer struct {
	routes.Site
	presets setting.ByBucket[[]string]
	queue   chan access.Grant
}

func newWarmer(site routes.Site, presets setting.ByBucket[[]string]) *warmer {
	const backlog = 4096
	return &warmer{site, presets, make(chan access.Grant, backlog)}
}

// add queues an object's presets. Past the backlog they are left to the first request.
func (w *warmer) add(bucket, key string) {
	for _, preset := range w.presets.For(bucket) {
		r, err := w.Proxy.Request(bucket, key, "preset="+query.Escape(preset))
		if err != nil {
			continue
		}
		if grant, err := w.Guard.ReadTrusted(r); err == nil {
			select {
			case w.queue <- grant:
			default:
			}
		}
	}
}

// run works until ctx ends.
func (w *warmer) run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case grant := <-w.queue:
			if _, err := w.Proxy.Variant(nil, grant, w.Settings.Formats...); err != nil {
				w.Log.Info("a preset was not rendered after its upload",
					"bucket", grant.Request().Bucket(), "key", grant.Request().Key(), "error", err)
			}
		}
	}
}
