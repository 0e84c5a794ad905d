package proxy

import (
	"context"
	"crypto/rand"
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
// no record if there is no such word, or if asking for it is not worth the wait.
func (p *Proxy) adoptSharedRecord(ctx context.Context, s *source, asked time.Time) (adopted *record, _ error) {
	if p.config.Shared == nil || !p.lookups.isWorthWaiting() {
		return adopted, nil
	}
	hitIsLikely, latency := p.lookups.estimates()
	l := p.lookups.start(s.label, s.recordKey)
	if overlaps := hitIsLikely && latency > quickLookup; !overlaps && l.wait() == nil {
		return adopted, nil
	}
	// A 304 would not do: headers such as Cache-Control can change under the same version.
	object, body, err := p.getFromOrigin(ctx, s.name, origin.GetOptions{Length: 1})
	if errors.Is(err, origin.ErrNotFound) || errors.Is(err, origin.ErrTimeout) {
		return nil, err
	}
	if err != nil {
		return adopted, nil
	}
	_, _ = io.CopyN(io.Discard, body, 2)
	_ = body.Close()
	if r, found := decodeRecord(l.wait()); found && r.Size > 0 && object.Version == r.Version {
		object.Size = r.Size
		r.Object = object
		r.Checked = asked
		adopted = p.finishRecord(s.name, r)
	}
	return adopted, nil
}

// shareRecord passes on a record that a download has just made.
func (p *Proxy) shareRecord(s *source, r *record) {
	if p.config.Shared == nil || r.Version == "" || r.forbidsKeeping {
		return
	}
	if info, text, ok := r.encode(s.label); ok {
		p.config.Shared.Put(cache.NewEntry(s.recordKey, info, text))
	}
}

// findSharedOrRender takes another node's variant if there is one. If the shared tier is far away and
// seldom has the variant, the render starts beside the lookup, and whichever succeeds first is the answer.
func (p *Proxy) findSharedOrRender(ctx context.Context, o renderInput) (rendered, error) {
	if p.config.Shared == nil {
		return p.render(ctx, o)
	}
	waits := p.lookups.isWorthWaiting()
	l := p.lookups.start(o.source.label, p.keyOf(o))
	if waits {
		if l.wait() != nil {
			return p.keepShared(o, l), nil
		}
		r, err := p.render(ctx, o)
		r.steps = append([]steps.Step{l.step()}, r.steps...)
		return r, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The key is new, so that nobody joins a render that a hit has cancelled.
	rendering := p.rendersBesideLookup.Join(rand.Text(), func() (rendered, error) { return p.render(ctx, o) })
	r, finished, err := rendering.Wait(l.hit)
	if (!finished || err != nil) && l.wait() != nil {
		return p.keepShared(o, l), nil
	}
	return r, err
}

// keepShared stores what a lookup has found in this node's own cache.
func (p *Proxy) keepShared(o renderInput, l *lookup) rendered {
	body, _ := l.entry.Bytes()
	return rendered{
		record:  o.fetched.record,
		entry:   p.keepVariant(o, l.key, l.entry.Meta, l.took, body),
		outcome: metrics.SharedHit,
		steps:   []steps.Step{l.step()},
	}
}
