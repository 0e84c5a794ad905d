package proxy

import (
	"testing"
	"time"
)

func TestFreshnessDecision(t *testing.T) {
	t.Parallel()
	const minute, hour = time.Minute, time.Hour
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	ago := func(d time.Duration) time.Time { return now.Add(-d) }
	checked := func(age time.Duration) *record { return &record{Checked: ago(age)} }
	missing := func(age time.Duration) *record { return &record{Checked: ago(age), Missing: true} }
	usual := Freshness{
		RevalidateAfter: hour, StaleWhileRevalidate: hour, StaleIfError: 9 * hour, RememberFailures: minute,
	}
	alwaysAsk, neverOnError := usual, usual
	alwaysAsk.RevalidateAfter = 0
	neverOnError.StaleIfError = 0
	fresh, expired, unconfirmed := staleness{}, staleness{expired: true}, staleness{unconfirmed: true}

	for name, c := range map[string]struct {
		rules Freshness
		state sourceState
		// since is the age of the oldest record that would be fresh.
		since     time.Duration
		action    freshnessAction
		staleness staleness
	}{
		"unknown":          {usual, sourceState{}, hour, fetchOrFail, fresh},
		"just fresh":       {usual, sourceState{record: checked(hour)}, hour, useRecord, fresh},
		"just expired":     {usual, sourceState{record: checked(hour + 1)}, hour, useAndRevalidate, expired},
		"past the grace":   {usual, sourceState{record: checked(2 * hour)}, hour, revalidateOrUse, fresh},
		"too old to serve": {usual, sourceState{record: checked(10 * hour)}, hour, fetchOrFail, fresh},
		"always asking":    {alwaysAsk, sourceState{record: checked(1)}, 0, revalidateOrUse, fresh},
		"no stale-if-error": {
			neverOnError, sourceState{record: checked(2 * hour), failed: now}, hour, fetchOrFail, fresh,
		},
		"missing lately":   {usual, sourceState{record: missing(minute)}, minute, useRecord, fresh},
		"missing long ago": {usual, sourceState{record: missing(minute + 1), failed: now}, minute, fetchOrFail, fresh},
		"no-store": {
			usual, sourceState{record: &record{Checked: now, uncacheable: true}}, 0, fetchOrFail, fresh,
		},
		"invalidated": {
			usual, sourceState{record: checked(2 * minute), notBefore: ago(minute)}, minute, revalidateOrUse, fresh,
		},
		"invalidated after a failure": {
			usual, sourceState{record: checked(minute), notBefore: now, failed: ago(1)}, 0, revalidateOrUse, fresh,
		},
		"origin failed just now": {
			usual, sourceState{record: checked(3 * hour), failed: ago(outageRetry)}, hour, useRecord, unconfirmed,
		},
		"origin failed lately": {
			usual, sourceState{record: checked(3 * hour), failed: ago(outageRetry + 1)},
			hour, useAndRevalidate, unconfirmed,
		},
		"origin failed long ago": {
			usual, sourceState{record: checked(3 * hour), failed: ago(outageMemory)}, hour, revalidateOrUse, fresh,
		},
		"origin failed within the grace": {
			usual, sourceState{record: checked(hour + 1), failed: now}, hour, useRecord, staleness{true, true},
		},
	} {
		want := freshnessDecision{c.action, ago(c.since), c.staleness}
		if got := c.rules.decide(c.state, now); got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}
