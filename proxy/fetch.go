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
	// fetchSlotWait bounds the wait for a turn to download.
	fetchSlotWait = 5 * time.Second
	// fetchDeadline ends a download that trickles without ever falling silent.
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

func (p *Proxy) forRendering() purpose { return purpose{limit: p.config.Limits.SourceBytes} }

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
	asked  time.Time
	record *record
	// original is set if the fetch downloaded or found the bytes.
	original *cache.Entry
	// downloaded says which.
	downloaded bool
}

func (n fetchCondition) metBy(f fetched) bool {
	if f.record == nil || f.asked.Before(n.since) {
		return false
	}
	if !n.content || f.record.Missing || f.record.leastSize() > n.limit {
		return true
	}
	if f.original == nil {
		return false
	}
	_, held := f.original.Bytes()
	return held || !n.hold
}

// fetch asks the origin about a source, sharing the request with all who need
// it. One that began too early for this caller is followed by another, so there
// is never more than one at a time for a source.
func (p *Proxy) fetch(s *source, n fetchCondition, giveUp <-chan struct{}) (fetched, error) {
	for {
		f, finished, err := p.startFetch(s, n).Wait(giveUp)
		switch {
		case !finished:
			s.noteFailure()
			return f, fault.FromOrigin(origin.ErrTimeout)
		case err != nil || n.metBy(f):
			return f, err
		}
	}
}

func (p *Proxy) startFetch(s *source, n fetchCondition) cache.Flight[fetched] {
	return p.fetches.Join(s.label, func() (fetched, error) {
		// A fetch that ended a moment ago may have done the work.
		known := fetched{record: s.view().record}
		if known.record != nil {
			known.asked = known.record.Checked
			if n.content {
				known.original = p.cachedOriginal(s.label, known.record)
			}
			if n.metBy(known) {
				return known, nil
			}
			known.asked = n.since
		}
		if !n.metBy(known) {
			known = fetched{}
		}
		f, err := p.readOrigin(s, known, n)
		if err != nil {
			s.noteFailure()
			if !errors.Is(err, errNoRoom) {
				p.log.Warn("the origin failed", "bucket", s.bucket, "key", s.key, "error", err)
			}
			return f, fault.FromOrigin(err)
		}
		p.saveRecord(s, f.record)
		if f.downloaded && !n.content {
			p.shareRecord(s, f.record)
		}
		return f, nil
	})
}

func (p *Proxy) cachedOriginal(label string, r *record) *cache.Entry {
	if entry := p.config.Cache.Peek(p.originalKey(label, r)); entry != nil && entry.ETag == r.Digest {
		return entry
	}
	return nil
}

// readOrigin asks conditionally if known has a record, which then is all that is needed.
func (p *Proxy) readOrigin(s *source, known fetched, n fetchCondition) (f fetched, err error) {
	waiting, cancel := context.WithTimeout(p.lifetime, fetchSlotWait)
	defer cancel()
	from := p.upstreams.of(s.bucket)
	if from.slots.Acquire(waiting, 1) != nil {
		return f, fault.Overloaded("too many downloads are under way")
	}
	defer from.slots.Release(1)
	ctx, cancel := context.WithTimeoutCause(p.lifetime, fetchDeadline, origin.ErrTimeout)
	defer cancel()
	err = from.withRetry(ctx, func() error {
		f, err = p.readOnce(ctx, s, known, n)
		return err
	})
	switch {
	case errors.Is(err, origin.ErrNotModified):
		return f, nil
	case errors.Is(err, origin.ErrNotFound):
		return fetched{asked: f.asked, record: &record{Checked: f.asked, Missing: true}}, nil
	}
	return f, err
}

func (p *Proxy) readOnce(ctx context.Context, s *source, known fetched, n fetchCondition) (fetched, error) {
	f := fetched{asked: time.Now()}
	if known.record == nil && !n.content {
		var err error
		f.record, err = p.adoptSharedRecord(ctx, s, f.asked)
		if f.record != nil || err != nil {
			return f, err
		}
	}
	var options origin.GetOptions
	if known.record != nil && !known.record.forbidsKeeping {
		options.UnlessVersion = known.record.Version
	}
	object, body, err := p.getFromOrigin(ctx, s.name, options)
	if errors.Is(err, origin.ErrNotModified) {
		f.record = p.finishRecord(s.name, known.record.confirmed(object, f.asked))
		f.original = known.original
	}
	if err != nil {
		return f, err
	}
	defer func() { _ = body.Close() }()

	r := record{Object: object, Checked: f.asked, Seen: f.asked, Copy: cmp.Or(object.Version, f.asked.String())}
	r.forbidsKeeping = p.forbidsKeeping(s.bucket, object)
	content := bufio.NewReaderSize(body, transform.SniffBytes)
	start, err := content.Peek(transform.SniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return f, err
	}
	if format := transform.Sniff(start); format != "" {
		r.ImageType = format.MediaType()
	}
	if object.Size <= n.limit {
		if f.original, err = p.download(ctx, s.label, &r, content, n); err != nil {
			return f, err
		}
	}
	if f.original != nil {
		r.Digest = f.original.ETag
		r.Size = f.original.Size
		f.downloaded = true
	}
	f.record = p.finishRecord(s.name, r)
	return f, nil
}
