package proxy

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/refract/refract/cache"
)

// source is what this process knows of one object.
type source struct {
	name
	recordKey cache.Key
	// decoding is the [time.Duration] that the latest working copy took to make.
	decoding atomic.Int64

	mutex sync.Mutex
	sourceState
	// forgotten is when the record was last dropped; none older may come back.
	forgotten time.Time
	nonces    []nonce
}

// sourceState is all that the freshness of a source depends on.
type sourceState struct {
	// record is the origin's latest response, if there is one.
	record *record
	// Only a record that was checked since notBefore can be trusted, whatever its age.
	// notBefore starts at the source's creation, so no record from an earlier run is trusted.
	notBefore time.Time
	// failed is when the origin last failed, or kept a request waiting too long.
	failed time.Time
}

func (s *source) state() sourceState {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.sourceState
}

// update reports whether the record was taken. An invalidation during its fetch wins over it.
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

func (s *source) noteDecoding(took time.Duration) { s.decoding.Store(int64(took)) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
