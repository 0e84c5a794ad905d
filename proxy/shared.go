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

// adoptSharedRecord takes another node's record of an object's current version, whose hash
// leads to the variants without a download. It returns no record if the shared tier
// has none, or if the lookup is not worth the wait.
func (ss *sourceStore) adoptSharedRecord(ctx context.Context, s *source, asked time.Time) (adopted *record, _ error) {
	if ss.shared.cache == nil || !ss.shared.isWorthWaiting() {
		return adopted, nil
	}
	hitIsLikely, latency := ss.shared.estimates()
	l := ss.shared.start(s.label, s.recordKey, true)
	if overlaps := hitIsLikely && latency > quickLookup; !overlaps && l.wait() == nil {
		return adopted, nil
	}
	// A 304 would not do: headers such as Cache-Control can change under the same version.
	object, body, err := ss.getFromOrigin(ctx, s.name, origin.GetOptions{Length: 1})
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
		adopted = ss.withHeaders(s.name, r)
	}
	return adopted, nil
}

// shareRecord publishes a record that a download has just made.
func (ss *sourceStore) shareRecord(s *source, r *record) {
	if ss.shared.cache == nil || r.Version == "" || r.uncacheable {
		return
	}
	if info, text, ok := r.encode(s.label); ok {
		ss.shared.cache.Put(cache.NewEntry(s.recordKey, info, text))
	}
}

// findSharedOrRender takes another node's variant if there is one. If the shared tier is far away and
// seldom has the variant, the render starts beside the lookup, and whichever succeeds first is used.
func (vs *variantStore) findSharedOrRender(ctx context.Context, in renderInput) (rendered, error) {
	if vs.shared.cache == nil {
		return vs.render(ctx, in)
	}
	waits := vs.shared.isWorthWaiting()
	l := vs.shared.start(in.source.label, vs.keyOf(in), true)
	if waits {
		if l.wait() != nil {
			return vs.putShared(in, l), nil
		}
		r, err := vs.render(ctx, in)
		r.steps = append([]steps.Step{l.step()}, r.steps...)
		return r, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The key is new, so that nobody joins a render that a hit has cancelled.
	rendering := vs.speculativeRenders.Join(rand.Text(), func() (rendered, error) { return vs.render(ctx, in) })
	r, finished, err := rendering.Wait(l.hit)
	if (!finished || err != nil) && l.wait() != nil {
		return vs.putShared(in, l), nil
	}
	return r, err
}

// putShared stores what a lookup has found in this node's own cache.
func (vs *variantStore) putShared(in renderInput, l *lookup) rendered {
	body, _ := l.entry.Bytes()
	return rendered{
		record:  in.record,
		entry:   vs.put(in, l.entry.Meta, l.took, body),
		outcome: metrics.SharedHit,
		steps:   []steps.Step{l.step()},
	}
}
