package proxy

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/steps"
	"github.com/refract/refract/origin"
)

// adoptSharedRecord takes another node's word for the content of an object's
// current version, which leads to its variants without a download. It returns
// no record if there is no such word.
func (p *Proxy) adoptSharedRecord(ctx context.Context, n name, asked time.Time) (adopted *record, _ error) {
	r, found := decodeRecord(p.config.Shared.Get(n.label, p.recordKey(n.label)))
	if !found || r.Size <= 0 {
		return adopted, nil
	}
	// A 304 would not do: headers such as Cache-Control can change under the same version.
	object, body, err := p.config.Origin.Get(ctx, n.bucket, n.key, origin.GetOptions{Length: 1})
	if errors.Is(err, origin.ErrNotFound) || errors.Is(err, origin.ErrTimeout) {
		return nil, err
	}
	if err != nil {
		return adopted, nil
	}
	_, _ = io.CopyN(io.Discard, body, 2)
	_ = body.Close()
	if object.Version == r.Version {
		object.Size = r.Size
		r.Object = object
		r.Checked = asked
		adopted = p.finishRecord(n, r)
	}
	return adopted, nil
}

// shareRecord passes on a record that a download has just made.
func (p *Proxy) shareRecord(label string, r *record) {
	if p.config.Shared == nil || r.Version == "" || r.forbidsKeeping {
		return
	}
	if info, text, ok := r.encode(label); ok {
		p.config.Shared.Put(cache.NewEntry(p.recordKey(label), info, text))
	}
}

// findShared completes r if another node has rendered the order.
func (p *Proxy) findShared(o order, r *rendered) bool {
	if p.config.Shared == nil {
		return false
	}
	label := o.source.label
	started := time.Now()
	key := p.variantKey(label, r.record, o.recipe)
	entry := p.config.Shared.Get(label, key)
	r.steps = append(r.steps, steps.Since("shared", started))
	if entry == nil {
		return false
	}
	body, _ := entry.Bytes()
	r.entry = p.config.Cache.Put(key, o.info(entry.Meta), body)
	r.outcome = metrics.SharedHit
	return true
}
