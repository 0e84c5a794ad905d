package worker

import (
	"context"
	"net/http"
	"time"

	"github.com/refract/refract/internal/fault"
)

const (
	checkEvery = 50 * time.Millisecond
	// A render that nobody waits for may run this long, as a new worker costs time too.
	abandonedGrace = time.Second
	// An ordinary render that has had this much processor time is costly after all.
	maxOrdinaryTime = 3 * time.Second
)

// watch sends the worker a message and returns its report. It kills the worker if the render must stop.
func (a *attempt) watch(ctx context.Context, message any, content payload, granted int64) (report, error) {
	var r report
	done := make(chan error, 1)
	go func() {
		err := a.worker.send(message, content.file, content.raw)
		if err == nil {
			r, err = a.receive(granted)
		}
		done <- err
	}()
	checks := time.NewTicker(checkEvery)
	defer checks.Stop()
	var preempt <-chan struct{}
	if a.lease != nil {
		preempt = a.lease.preempted
	}
	for {
		reason, stop := preempted, errRequeue
		select {
		case err := <-done:
			if err != nil {
				return report{}, a.linkFailed(err)
			}
			return r, nil
		case <-preempt:
		case <-checks.C:
			reason, stop = a.reasonToStop(ctx)
		}
		if stop != nil {
			a.kill(reason)
			<-done //nolint:errcheck // it fails because the worker was killed
			return report{}, stop
		}
	}
}

func (a *attempt) reasonToStop(ctx context.Context) (reason string, _ error) {
	elapsed := time.Since(a.started)
	used, known := a.worker.processorTime()
	used -= a.usedBefore
	if !known {
		used = elapsed
	}
	switch {
	case a.lease != nil:
		return a.reasonToStopBackground(ctx, elapsed, used)
	case ctx.Err() != nil && (a.costly || elapsed > abandonedGrace):
		a.metrics.Abandoned.WithLabelValues("running").Inc()
		return abandoned, errAbandoned
	case elapsed >= a.config.RenderTimeout && !a.mayExtendTimeout(elapsed, used):
		return timedOut, a.timeout(used)
	case known && used > maxOrdinaryTime && !a.takeCostlySlot():
		return overran, errRequeue
	}
	return "", nil
}

// mayExtendTimeout keeps a busy machine from counting against a render, within bounds.
func (a *attempt) mayExtendTimeout(elapsed, used time.Duration) bool {
	limit := a.config.RenderTimeout
	progressed := used > a.usedAtLastCheck
	a.usedAtLastCheck = used
	return used < limit && elapsed < 2*limit+a.config.QueueTimeout && (a.worker.wantsProcessor() || progressed)
}

func (a *attempt) timeout(used time.Duration) error {
	limit := a.config.RenderTimeout
	e := fault.New(http.StatusGatewayTimeout, fault.RenderTimeout,
		"the render took over the limit of %v (render-timeout)", limit)
	if used < limit {
		e.Message += ", while its worker got too little of the processor"
		e.RetryAfter = time.Second
	}
	return e
}
