package proxy

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/origin"
	"github.com/refract/refract/transform"
)

const (
	// fetchSlotWait bounds the wait for a download slot.
	fetchSlotWait = 5 * time.Second
	// fetchDeadline ends a download that is slow, but never stalls for long enough to time out.
	fetchDeadline = 2 * time.Minute
)

// purpose is what an object is wanted for.
type purpose struct {
	// An object of up to limit bytes is downloaded if it has changed.
	limit int64
	// isServed says that a client gets the object as it is.
	isServed bool
}

var forServing = purpose{limit: maxHeldOriginal, isServed: true}

// fetchCondition is what a caller wants from the origin.
type fetchCondition struct {
	// since is the earliest time at which the origin may have been asked.
	since time.Time
	purpose
	// content asks for the bytes even if the object has not changed.
	content bool
	// hold asks for them in memory, where they cannot be evicted.
	hold bool
}

type fetched struct {
	record *record
	// original is set if the fetch downloaded or found the bytes.
	original *cache.Entry
	// downloaded says that the bytes came from the origin.
	downloaded bool
}

func (want fetchCondition) metBy(f fetched) bool {
	return f.record != nil && !f.record.Checked.Before(want.since) && want.hasContent(f)
}

func (want fetchCondition) hasContent(f fetched) bool {
	if !want.content || f.record.Missing || f.record.leastSize() > want.limit {
		return true
	}
	if f.original == nil {
		return false
	}
	_, held := f.original.Bytes()
	return held || !want.hold
}

// fetch asks the origin about a source, sharing the request with all who need
// it. One that began too early for this caller is followed by another, so there
// is never more than one at a time for a source.
func (ss *sourceStore) fetch(s *source, want fetchCondition, timeout <-chan struct{}) (fetched, error) {
	for {
		f, finished, err := ss.startFetch(s, want).Wait(timeout)
		switch {
		case !finished:
			s.noteFailure()
			return f, fault.FromOrigin(origin.ErrTimeout)
		case err != nil || want.metBy(f):
			return f, err
		}
	}
}

func (ss *sourceStore) startFetch(s *source, want fetchCondition) cache.Flight[fetched] {
	return ss.fetches.Join(s.label, func() (fetched, error) {
		// A fetch that ended a moment ago may have done the work.
		known := fetched{record: s.state().record}
		if known.record != nil && want.content {
			known.original = ss.cachedOriginal(s.label, known.record)
		}
		if want.metBy(known) {
			return known, nil
		}
		if known.record != nil && !want.hasContent(known) {
			known = fetched{}
		}
		f, err := ss.readOrigin(s, known, want)
		if err != nil {
			s.noteFailure()
			if !errors.Is(err, errHeldLimit) {
				ss.log.Warn("the origin failed", "bucket", s.bucket, "key", s.key, "error", err)
			}
			return f, fault.FromOrigin(err)
		}
		ss.saveRecord(s, f.record)
		if f.downloaded && !want.content {
			ss.shareRecord(s, f.record)
		}
		return f, nil
	})
}

func (ss *sourceStore) cachedOriginal(label string, r *record) *cache.Entry {
	if entry := ss.cache.Peek(ss.originalKey(label, r)); entry != nil && entry.ETag == r.Digest {
		return entry
	}
	return nil
}

// readOrigin asks conditionally if known has a record, which then is all that is needed.
func (ss *sourceStore) readOrigin(s *source, known fetched, want fetchCondition) (f fetched, err error) {
	waiting, cancel := context.WithTimeout(ss.lifetime, fetchSlotWait)
	defer cancel()
	from := ss.upstreams.of(s.bucket)
	if from.slots.Acquire(waiting, 1) != nil {
		return f, fault.Overloaded("too many downloads are under way")
	}
	defer from.slots.Release(1)
	ctx, cancel := context.WithTimeoutCause(ss.lifetime, fetchDeadline, origin.ErrTimeout)
	defer cancel()
	var asked time.Time
	err = from.withRetry(ctx, func() error {
		asked = time.Now()
		f, err = ss.readOnce(ctx, s, known, want, asked)
		return err
	})
	switch {
	case errors.Is(err, origin.ErrNotModified):
		return f, nil
	case errors.Is(err, origin.ErrNotFound):
		return fetched{record: &record{Checked: asked, Missing: true}}, nil
	}
	return f, err
}

func (ss *sourceStore) readOnce(
	ctx context.Context, s *source, known fetched, want fetchCondition, asked time.Time,
) (f fetched, err error) {
	if known.record == nil && !want.content {
		if f.record, err = ss.adoptSharedRecord(ctx, s, asked); f.record != nil || err != nil {
			return f, err
		}
	}
	var options origin.GetOptions
	if known.record != nil && !known.record.uncacheable {
		options.UnlessVersion = known.record.Version
	}
	object, body, err := ss.getFromOrigin(ctx, s.name, options)
	if errors.Is(err, origin.ErrNotModified) {
		f.record = ss.withHeaders(s.name, known.record.confirmed(object, asked))
		f.original = known.original
	}
	if err != nil {
		return f, err
	}
	defer func() { _ = body.Close() }()

	r := record{Object: object, Checked: asked, Seen: asked, Copy: cmp.Or(object.Version, asked.String())}
	r.uncacheable = ss.isUncacheable(s.bucket, object)
	content := bufio.NewReaderSize(body, transform.SniffBytes)
	start, err := content.Peek(transform.SniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return f, err
	}
	if format := transform.Sniff(start); format != "" {
		r.ImageType = format.MediaType()
	}
	if object.Size <= want.limit {
		if f.original, err = ss.download(ctx, s.label, &r, content, want); err != nil {
			return f, err
		}
	}
	if f.original != nil {
		r.Digest = f.original.ETag
		r.Size = f.original.Size
		f.downloaded = true
	}
	f.record = ss.withHeaders(s.name, r)
	return f, nil
}
