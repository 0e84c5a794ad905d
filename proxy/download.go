package proxy

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/cachecost"
)

// download returns no entry for an object of unknown length that turns out to be
// over the condition's limit. Its record then keeps a size of -1.
func (ss *sourceStore) download(
	ctx context.Context, label string, r *record, body io.Reader, want fetchCondition,
) (entry *cache.Entry, err error) {
	key := ss.originalKey(label, r)
	info := cache.Info{Label: label, Born: r.Checked, Cost: originalCost(r, want.isServed)}
	if r.Size < 0 {
		body = http.MaxBytesReader(nil, io.NopCloser(body), want.limit)
	}
	reserved := reservation{held: ss.held}
	defer func() { reserved.transferTo(entry) }()
	hold := func(body io.Reader) ([]byte, error) { return reserved.read(ctx, body, r.Size, want.limit) }
	if want.hold || r.uncacheable {
		var whole []byte
		if whole, err = hold(body); err == nil {
			entry = ss.put(r, key, info, whole)
		}
	} else {
		entry, err = ss.cache.PutStream(key, info, r.Size, body, hold)
	}
	if _, isTooLong := errors.AsType[*http.MaxBytesError](err); isTooLong {
		r.AtLeast = want.limit + 1
		return nil, nil //nolint:nilnil // too long is a result, not a failure
	}
	return entry, err
}

// originalCost is for a download whose headers have just arrived.
func originalCost(r *record, isServed bool) time.Duration {
	const perByte = 2 * time.Nanosecond
	download := time.Since(r.Checked) + perByte*time.Duration(max(r.Size, 0))
	if isServed {
		return cachecost.Response(download)
	}
	return cachecost.Input(download)
}

// put returns the entry of an original or a variant, and caches it if the source's origin allows.
func (ss *sourceStore) put(r *record, key cache.Key, info cache.Info, body []byte) *cache.Entry {
	if r.uncacheable {
		return cache.NewEntry(key, info, body)
	}
	return ss.cache.Put(key, info, body)
}

// sourceReader counts among the held sources until it is closed.
type sourceReader struct {
	cache.Reader
	done func()
}

func (r *sourceReader) Close() error {
	r.done()
	return r.Reader.Close()
}

// openOriginal returns a source's bytes, from f if it has them, else from the
// cache or the origin. The record that comes with them may be newer than f's.
// If the object is missing or over the limit there is no reader.
func (ss *sourceStore) openOriginal(s *source, f fetched, use purpose) (fetched, *sourceReader, error) {
	want := fetchCondition{since: f.record.Checked, purpose: use, content: true}
	for {
		if !want.metBy(f) {
			next, err := ss.fetch(s, want, nil)
			if err != nil {
				return f, nil, err
			}
			f = next
		}
		if f.original == nil {
			return f, nil, nil
		}
		reader, err := f.original.Open()
		if err == nil {
			return f, &sourceReader{reader, ss.held.use(f.original)}, nil
		}
		if want.hold {
			return f, nil, err
		}
		// It was evicted or purged in between.
		want.hold = true
	}
}
