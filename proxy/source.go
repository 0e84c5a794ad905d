package proxy

import (
	"sync"
	"time"

	"github.com/refract/refract/cache"
)

// source is what this process knows of one object.
type source struct {
	name
	recordKey cache.Key

	mutex sync.Mutex
	// record is the origin's latest answer, if there is one.
	record *record
	// Only an answer that was asked for since notBefore can be trusted. It starts
	// at the source's creation, so nothing from an earlier run is.
	notBefore time.Time
	// forgotten is when the record was last dropped; none older may come back.
	forgotten time.Time
	// failed is when the origin last failed, or kept a request waiting too long.
	failed time.Time
	nonces []nonce
	// decoding is how long it last took to make a working copy.
	decoding time.Duration
}

func (p *Proxy) source(n name) *source {
	if s, known := p.sources.Get(n.label); known {
		return s
	}
	// An earlier run's record saves a download if the object has not changed.
	key := p.recordKey(n.label)
	stored := p.loadRecord(n, key)
	return p.sources.Ensure(n.label, func() *source {
		return &source{name: n, recordKey: key, record: stored, notBefore: time.Now()}
	})
}

// view is a source at one moment, for one request.
type view struct {
	record *record
	// required is the earliest check that this request may rely on, whatever its age.
	required time.Time
	failed   time.Time
}

func (s *source) view() view {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return view{s.record, s.notBefore, s.failed}
}

// update reports whether the record was taken: news that came while it was
// being fetched beats it.
func (s *source) update(r *record) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if r.Checked.Before(s.forgotten) {
		return false
	}
	s.record = r
	s.failed = time.Time{}
	return true
}

func (s *source) forget() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.record = nil
	s.notBefore = time.Now()
	s.forgotten = s.notBefore
}

func (s *source) requireCheck() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.notBefore = time.Now()
}

func (s *source) noteFailure() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.failed = time.Now()
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
