package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/transform"
)

const (
	// ordinaryMemory covers the memory of a photo brought to the size of a screen.
	ordinaryMemory = 96 << 20
	// ordinaryCost is the estimate above which a render is costly.
	ordinaryCost = 500 * time.Millisecond
	// maxKills tells an operator's kill from the kernel's, which would meet the same render each time.
	maxKills = 3
	// A worker asks before it starts, and again if a trim, a fallback decoder or the pixels raise its estimate.
	// Each of its three decodes can fall back.
	maxAdmissions = 6
)

// Why a worker is replaced, beside "crash". The values are labels of a metric, so they stay as they are.
const (
	timedOut   = "timeout"
	overMemory = "memory"
	abandoned  = "abandoned"
	overran    = "overran"
	preempted  = "recalled"
)

var (
	// errRequeue sends a job back to the queue.
	errRequeue   = errors.New("the job must be queued again")
	errAbandoned = fault.Overloaded("the render was given up, as nobody waited for it")
)

// activeJob is a job that the pool has accepted, through all its attempts.
type activeJob struct {
	*Pool
	job.Job
	// waitLeft is how much longer it may wait, for a worker or for memory.
	waitLeft time.Duration
	// costly is learnt in its first attempt, as only a worker may read a header.
	costly bool
	// leastMemory is what an earlier attempt turned out to need.
	leastMemory int64
	kills       int

	// awaited is closed when another job has made the working copy that this one wants.
	awaited <-chan struct{}
	waits   int
}

// attempt is one run of a job on one worker.
type attempt struct {
	*activeJob
	worker *process
	// holdsCostly says that it has one of the slots for costly renders.
	holdsCostly bool
	killed      bool
	// reserved is its part of the memory for renders.
	reserved int64
	// lease is set for a background job.
	lease *lease
	// releaseCopy wakes the jobs that wait for a working copy from this attempt.
	releaseCopy func()
	copiesMade  int

	started                     time.Time
	usedBefore, usedAtLastCheck time.Duration
}

// run returns the worker if it is fit for another job.
func (a *attempt) run(ctx context.Context) (transform.Result, *process, error) {
	a.started, a.releaseCopy = time.Now(), func() {}
	a.usedBefore, _ = a.worker.processorTime()
	result, err := a.exchange(ctx)
	a.releaseCopy()
	a.releaseMemory()
	if a.killed {
		return result, nil, err
	}
	return result, a.worker, err
}

func (a *attempt) kill(reason string) {
	a.killed = true
	a.worker.killRequest <- reason
}

// exchange takes a job through its messages.
func (a *attempt) exchange(ctx context.Context) (result transform.Result, _ error) {
	// An ordinary render fits an allowance made in advance, which saves it a round trip.
	t := newTask(a.Job)
	t.CostAllowance = min(ordinaryCost, a.config.RenderTimeout)
	if a.leastMemory == 0 && a.tryReserve(min(ordinaryMemory, a.config.RenderMemory/int64(2*a.config.Workers))) {
		t.Allowance = a.reserved
	}
	source := payloadOf(a.Source)
	t.fileRange = source.fileRange
	r, err := a.watch(ctx, t, source, t.Allowance)
	if err == nil && r.Wants != "" {
		r, err = a.supplyCopy(ctx, r, t.Allowance)
	}
	for asked := 0; asked < maxAdmissions && err == nil && r.Needs > 0; asked++ {
		if err := a.admit(ctx, r); err != nil {
			return result, a.refuse(err)
		}
		r, err = a.watch(ctx, reply{Proceed: true}, payload{}, a.reserved)
	}
	if err != nil {
		return result, err
	}
	if err := r.validate(a.Job, time.Since(a.started)); err != nil {
		return result, a.crashed(fmt.Errorf("the worker's report is invalid: %w", err))
	}
	a.recordUsage(a.worker, r.Usage)
	if r.Usage.Resident > a.config.WorkerMemory {
		a.kill(overMemory)
	}
	return r.Result, r.err()
}

// refuse tells a worker that has asked for memory or a working copy to drop the job.
func (a *attempt) refuse(why error) error {
	if a.worker.send(reply{}, nil) != nil {
		a.kill("crash")
	}
	return why
}

// admit decides on a render that is over its allowance, and reserves its memory.
func (a *attempt) admit(ctx context.Context, question report) error {
	needs, cost := max(question.Needs, a.leastMemory), question.Cost
	switch {
	case needs > a.config.RenderMemory:
		return fault.New(http.StatusRequestEntityTooLarge, "render_too_large",
			"the render would need about %s of memory, over the limit of %s (render-memory)",
			humanize.IBytes(uint64(needs)), humanize.IBytes(uint64(a.config.RenderMemory)))
	case cost > a.config.RenderTimeout:
		return fault.New(http.StatusRequestEntityTooLarge, "render_too_large",
			"the render would take about %v or more, over the limit of %v (render-timeout); "+
				"ask for a smaller size or a quicker format", cost.Round(100*time.Millisecond), a.config.RenderTimeout)
	case cost > ordinaryCost && a.lease == nil && !a.takeCostlySlot():
		return errRequeue
	}
	// Memory that is free is taken even by a job whose time to wait is up.
	if a.tryReserve(needs) {
		return nil
	}
	// A render that has begun holds memory, so two that waited for more could block each other.
	if a.lease != nil || question.HasBegun {
		a.leastMemory = needs
		return errRequeue
	}
	a.releaseMemory()
	a.queue.preemptAll()
	since := time.Now()
	waiting, cancel := context.WithTimeout(ctx, a.waitLeft)
	defer cancel()
	if err := a.memory.Acquire(waiting, needs); ctx.Err() != nil && err != nil {
		return errAbandoned
	} else if err != nil {
		return a.shed("memory", "other renders held the memory for too long (render-memory)")
	}
	// The wait does not count as render time.
	a.started, a.waitLeft = a.started.Add(time.Since(since)), a.waitLeft-time.Since(since)
	a.setReserved(needs)
	return nil
}

// tryReserve raises the attempt's reservation to a total, if that memory is free now.
func (a *attempt) tryReserve(total int64) bool {
	if total > a.reserved {
		if !a.memory.TryAcquire(total - a.reserved) {
			return false
		}
		a.setReserved(total)
	}
	return true
}

func (a *attempt) releaseMemory() {
	a.memory.Release(a.reserved)
	a.setReserved(0)
}

func (a *attempt) setReserved(total int64) {
	a.metrics.Reserved.Add(float64(total - a.reserved))
	a.reserved = total
}

// takeCostlySlot marks the job as costly, and reports whether the attempt has a slot to go on in.
func (a *attempt) takeCostlySlot() bool {
	a.costly = true
	a.holdsCostly = a.holdsCostly || a.queue.takeCostlySlot()
	return a.holdsCostly
}

// linkFailed decides whether the job is to blame for a broken link, or is queued again.
func (a *attempt) linkFailed(err error) error {
	// With these, the worker was gone before it had read the task.
	unread := errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET)
	hasEnded := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, net.ErrClosed)
	if hasEnded && a.worker.wasKilled() {
		a.kills++
		unread = true
	}
	if a.kills == maxKills {
		a.kill("crash")
		const message = "the renderer was killed %d times on this image, perhaps for lack of memory (render-memory)"
		return fault.New(http.StatusInternalServerError, fault.RenderCrashed, message, maxKills)
	}
	if !unread {
		return a.crashed(err)
	}
	a.kill("crash")
	a.waitLeft = a.config.QueueTimeout
	return errRequeue
}

func (a *attempt) crashed(cause error) error {
	a.kill("crash")
	const message = "the renderer crashed on this image"
	return fault.New(http.StatusInternalServerError, fault.RenderCrashed, message).Because(cause)
}
