package proxy

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/refract/refract/cache"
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
	object, body, err := ss.origin.Get(ctx, s.bucket, s.key, origin.GetOptions{Length: 1})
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
