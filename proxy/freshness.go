package proxy

import (
	"context"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/steps"
)

const (
	// staleTimeout is how long a request that could be served stale waits for the origin.
	staleTimeout = 2 * time.Second
	// After a failure, requests for that source stop waiting for outageMemory,
	// and the origin is tried in the background at most every outageRetry.
	outageMemory = 10 * time.Second
	outageRetry  = time.Second
)

// requestState is one request on its way to an answer.
type requestState struct {
	Request
	// ctx is nil for a variant that no client asked for.
	ctx     *fasthttp.RequestCtx
	source  *source
	started time.Time
	purpose purpose

	fetched
	// expired says that the record is being revalidated in the background.
	expired bool
	// unconfirmed says that the origin failed, so the record may be out of date.
	unconfirmed bool
	charged     bool

	vary int
	// upgrade is set if the variant can have a better one. provisional says that this is yet to be made.
	upgrade     *offer
	provisional bool
}

// resolve finds the record that the request may be answered from. It waits for
// the origin only when it must.
func (p *Proxy) resolve(v *requestState) error {
	freshness := &p.config.Freshness
	known := v.source.view()
	if v.query.nonce != "" {
		known.required = later(known.required, p.firstSeen(v.source, v.query.nonce, v.started))
	}
	r := known.record
	if r != nil && r.forbidsKeeping {
		r = nil
		known.required = v.started
	}
	trusted, grace := freshness.RevalidateAfter, freshness.StaleWhileRevalidate
	if r != nil && r.Missing {
		trusted = min(trusted, freshness.RememberFailures)
		grace = 0
	} else if trusted == 0 {
		grace = 0
	}
	n := fetchCondition{since: later(known.required, v.started.Add(-trusted)), purpose: v.purpose}
	if r != nil {
		v.fetched = fetched{asked: r.Checked, record: r}
		if !r.Checked.Before(n.since) {
			return nil
		}
		overdue := v.started.Sub(r.Checked) - trusted
		v.expired = overdue < grace && !r.Checked.Before(known.required)
		canServeStale := !r.Missing && freshness.StaleIfError > 0 && overdue < freshness.StaleIfError
		failedLately := known.failed.After(later(known.required, v.started.Add(-outageMemory)))
		v.unconfirmed = canServeStale && failedLately
		if v.expired || v.unconfirmed {
			if v.started.Sub(known.failed) > outageRetry {
				p.startFetch(v.source, n)
			}
			return nil
		}
		if canServeStale {
			claimsChange := known.required.After(r.Checked) && v.query.nonce != ""
			return p.revalidate(v, n, claimsChange)
		}
	}
	if err := p.charge(v); err != nil {
		return err
	}
	return p.await(v, n, nil)
}

// revalidate waits for the origin, and falls back on the record that the request
// has. A new value of v claims a change, so it insists on the origin's answer.
func (p *Proxy) revalidate(v *requestState, n fetchCondition, insist bool) error {
	var giveUp <-chan struct{}
	if insist {
		if err := p.charge(v); err != nil {
			return err
		}
	} else {
		waiting, cancel := context.WithTimeout(p.lifetime, staleTimeout)
		defer cancel()
		giveUp = waiting.Done()
	}
	err := p.await(v, n, giveUp)
	v.unconfirmed = err != nil
	return nil
}

func (p *Proxy) await(v *requestState, n fetchCondition, giveUp <-chan struct{}) error {
	started := time.Now()
	f, err := p.fetch(v.source, n, giveUp)
	steps.Note(v.ctx, steps.Since("fetch", started))
	if err == nil {
		v.fetched = f
		v.expired = false
	}
	return err
}

// refresh is for a miss on an expired record: rather than render what may be
// out of date, it waits for the revalidation that is under way.
func (p *Proxy) refresh(v *requestState) error {
	if v.expired && !v.unconfirmed {
		n := fetchCondition{since: v.started.Add(-p.config.Freshness.RevalidateAfter), purpose: v.purpose}
		_ = p.revalidate(v, n, false)
	}
	if v.record.Missing {
		return fault.NotFound()
	}
	return nil
}
