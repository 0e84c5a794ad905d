package proxy

import (
	"context"
	"crypto/rand"

	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/internal/steps"
)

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
