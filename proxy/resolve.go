package proxy

import (
	"context"
	"time"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/steps"
)

// staleTimeout is how long a request that could be served stale waits for the origin.
const staleTimeout = 2 * time.Second

// resolve finds the record that a request may be served from. It waits for the origin only when it must.
func (ss *sourceStore) resolve(req *requestState) (err error) {
	req.source = ss.get(req.name)
	req.started = time.Now()
	req.purpose = ss.forRendering
	if req.query.canonical == "" {
		req.purpose = forServing
	}
	state := req.source.state()
	if req.query.nonce != "" {
		state.notBefore = later(state.notBefore, ss.firstSeen(req.source, req.query.nonce, req.started))
	}
	decision := ss.freshness.decide(state, req.started)
	req.staleness = decision.staleness
	if decision.action != fetchOrFail {
		req.record = state.record
	}
	switch decision.action {
	case useAndRevalidate:
		ss.startFetch(req.source, fetchCondition{since: decision.since, purpose: req.purpose})
	case revalidateOrUse:
		// A new value of v claims a change, so its request waits for the origin without a timeout.
		if claimsChange := req.query.nonce != "" && state.notBefore.After(state.record.Checked); !claimsChange {
			ss.revalidate(req, decision.since)
		} else if err = req.charge(); err == nil {
			req.unconfirmed = ss.await(req, decision.since, nil) != nil
		}
	case fetchOrFail:
		if err = req.charge(); err == nil {
			err = ss.await(req, decision.since, nil)
		}
	}
	if err == nil && req.record.Missing {
		return fault.NotFound()
	}
	return err
}

// revalidate waits briefly for the origin, and otherwise leaves the request the record that it has.
func (ss *sourceStore) revalidate(req *requestState, since time.Time) {
	waiting, cancel := context.WithTimeout(ss.lifetime, staleTimeout)
	defer cancel()
	req.unconfirmed = ss.await(req, since, waiting.Done()) != nil
}

// await gives a request a record that was checked since a time.
func (ss *sourceStore) await(req *requestState, since time.Time, timeout <-chan struct{}) error {
	started := time.Now()
	f, err := ss.fetch(req.source, fetchCondition{since: since, purpose: req.purpose}, timeout)
	steps.Note(req.ctx, steps.Since("fetch", started))
	if err == nil {
		req.fetched = f
		req.expired = false
	}
	return err
}

// refresh is for a miss on an expired record: rather than render what may be
// out of date, it waits for the revalidation that is under way.
func (ss *sourceStore) refresh(req *requestState) error {
	if req.expired && !req.unconfirmed {
		ss.revalidate(req, req.started.Add(-ss.freshness.RevalidateAfter))
	}
	if req.record.Missing {
		return fault.NotFound()
	}
	return nil
}
