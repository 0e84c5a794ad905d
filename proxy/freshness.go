package proxy

import "time"

const (
	// After a failure, requests for that source stop waiting for outageMemory,
	// and the origin is tried in the background at most every outageRetry.
	outageMemory = 10 * time.Second
	outageRetry  = time.Second
)

// freshnessAction is what a request does about the record of its source.
type freshnessAction int

const (
	useRecord freshnessAction = iota
	// useAndRevalidate asks the origin in the background.
	useAndRevalidate
	// revalidateOrUse waits for the origin, and uses the record if the origin fails.
	revalidateOrUse
	// fetchOrFail has no record to fall back on.
	fetchOrFail
)

type freshnessDecision struct {
	action freshnessAction
	// since is the earliest check of the origin that counts as fresh.
	since time.Time
	staleness
}

// staleness says why a record is used though it is not fresh.
type staleness struct {
	// expired is set within [Freshness.StaleWhileRevalidate].
	expired bool
	// unconfirmed says that the origin failed, so the record may be out of date.
	unconfirmed bool
}

// decide is pure: it reads no clock and changes nothing.
func (f Freshness) decide(s sourceState, now time.Time) freshnessDecision {
	r := s.record
	if r != nil && r.uncacheable {
		return freshnessDecision{action: fetchOrFail, since: now}
	}
	if r != nil && r.Missing {
		f = Freshness{RevalidateAfter: min(f.RevalidateAfter, f.RememberFailures)}
	} else if f.RevalidateAfter == 0 {
		f.StaleWhileRevalidate = 0
	}
	d := freshnessDecision{action: fetchOrFail, since: later(s.notBefore, now.Add(-f.RevalidateAfter))}
	if r == nil {
		return d
	}
	if !r.Checked.Before(d.since) {
		return freshnessDecision{action: useRecord, since: d.since}
	}
	overdue := now.Sub(r.Checked) - f.RevalidateAfter
	mayServeOnError := f.StaleIfError > 0 && overdue < f.StaleIfError
	d.expired = overdue < f.StaleWhileRevalidate && !r.Checked.Before(s.notBefore)
	d.unconfirmed = mayServeOnError && s.failed.After(later(s.notBefore, now.Add(-outageMemory)))
	servesStale := d.expired || d.unconfirmed
	switch {
	case servesStale && now.Sub(s.failed) <= outageRetry:
		d.action = useRecord
	case servesStale:
		d.action = useAndRevalidate
	case mayServeOnError:
		d.action = revalidateOrUse
	}
	return d
}
