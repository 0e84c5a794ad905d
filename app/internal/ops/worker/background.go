package worker

import (
	"context"
	"errors"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/refract/refract/transform"
)

// A background job leases an idle worker. The worker is paused while foreground jobs need the
// processors, and is killed as soon as a foreground job has no other worker. The job then starts again.

const (
	// pauseAfterPreemption keeps a busy server from killing one worker after another.
	pauseAfterPreemption = time.Second
	// maxLease, in render timeouts, ends a background job that hangs.
	maxLease = 10
)

type lease struct {
	worker *process
	paused bool
	// preempted is closed by preempt.
	preempted chan struct{}
	preempt   func()
}

// runInBackground waits for an idle worker for as long as that takes.
func (j *activeJob) runInBackground(ctx context.Context) (transform.Result, error) {
	for ; ctx.Err() == nil && j.lifetime.Err() == nil; time.Sleep(checkEvery) {
		if l := j.queue.leaseWorker(); l != nil {
			result, w, err := (&attempt{activeJob: j, worker: l.worker, lease: l}).run(ctx)
			j.queue.endLease(l, w)
			if !errors.Is(err, errRequeue) {
				return result, err
			}
			j.awaitCopy(ctx)
		}
	}
	return transform.Result{}, errAbandoned
}

// reasonToStopBackground goes by processor time, as the job may have been paused.
func (a *attempt) reasonToStopBackground(ctx context.Context, elapsed, used time.Duration) (reason string, _ error) {
	switch {
	case ctx.Err() != nil:
		return abandoned, errAbandoned
	case used >= a.config.RenderTimeout:
		return timedOut, a.timeout(used)
	case elapsed >= maxLease*a.config.RenderTimeout:
		return preempted, errAbandoned
	}
	return "", nil
}

// processors is how many renders can run at full speed, as there is one worker more than that by default.
func (q *queue) processors() int { return max(1, q.workers-1) }

// leaseWorker returns nil unless both a worker and a processor are idle.
func (q *queue) leaseWorker() *lease {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	isQuiet := len(q.waiting) == 0 && q.busy+len(q.leases) < q.processors()
	if !isQuiet || len(q.idle) == 0 || time.Since(q.lastPreemption) < pauseAfterPreemption {
		return nil
	}
	l := &lease{worker: q.idle[0], preempted: make(chan struct{})}
	l.preempt = sync.OnceFunc(func() { close(l.preempted) })
	q.idle = slices.Delete(q.idle, 0, 1)
	q.leases = append(q.leases, l)
	return l
}

// endLease takes a worker that must be replaced as nil.
func (q *queue) endLease(l *lease, w *process) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.leases = slices.DeleteFunc(q.leases, func(other *lease) bool { return other == l })
	if w != nil {
		l.setPaused(false)
		q.idle = append(q.idle, w)
	}
	q.dispatch()
}

func (l *lease) setPaused(paused bool) {
	if paused == l.paused {
		return
	}
	signal := syscall.SIGCONT
	if l.paused = paused; paused {
		signal = syscall.SIGSTOP
	}
	_ = l.worker.command.Process.Signal(signal)
}

// yieldLeases needs the mutex. waiting counts the foreground jobs that could run if they had a worker.
func (q *queue) yieldLeases(waiting int) {
	for i, l := range q.leases {
		if i >= len(q.leases)-waiting {
			l.preempt()
			q.lastPreemption = time.Now()
		}
		l.setPaused(q.busy+i >= q.processors())
	}
}

// preemptAll frees the memory that background jobs hold.
func (q *queue) preemptAll() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.yieldLeases(len(q.leases))
}
