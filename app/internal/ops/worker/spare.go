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

// Spare work borrows an idle worker. It is paused while live renders need the
// processors, and its worker is ended as soon as one needs that worker's place.

const (
	// restAfterRecall keeps a busy server from ending one worker after another.
	restAfterRecall = time.Second
	// longestLoan, in render timeouts, ends spare work that hangs.
	longestLoan = 10
)

type loan struct {
	worker *process
	paused bool
	// recalled is closed by recall.
	recalled chan struct{}
	recall   func()
}

// renderSpare waits for as long as it takes, and starts again if it is recalled.
func (j *job) renderSpare(ctx context.Context) (transform.Result, error) {
	for {
		if l := j.queue.lend(); l != nil {
			result, w, err := (&attempt{job: j, worker: l.worker, loan: l}).run(ctx)
			j.queue.endLoan(l, w)
			if !errors.Is(err, errAgain) {
				return result, err
			}
			j.awaitCopy(ctx)
		}
		select {
		case <-time.After(checkEvery):
		case <-ctx.Done():
			return transform.Result{}, errAbandoned
		case <-j.lifetime.Done():
			return transform.Result{}, errAbandoned
		}
	}
}

// reasonToStopSpare goes by processor time, as the work may have been paused.
func (a *attempt) reasonToStopSpare(ctx context.Context, elapsed, used time.Duration) (reason string, _ error) {
	switch {
	case ctx.Err() != nil:
		return abandoned, errAbandoned
	case used >= a.config.RenderTimeout:
		return timedOut, a.timeout(used)
	case elapsed >= longestLoan*a.config.RenderTimeout:
		return recalled, errAbandoned
	}
	return "", nil
}

// processors is how many renders can run at full speed, as there is one worker more than that by default.
func (q *queue) processors() int { return max(1, q.workers-1) }

// lend returns nil unless both a worker and a processor are idle.
func (q *queue) lend() *loan {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	isQuiet := len(q.waiting) == 0 && q.busy+len(q.loans) < q.processors()
	if !isQuiet || len(q.idle) == 0 || time.Since(q.lastRecall) < restAfterRecall {
		return nil
	}
	l := &loan{worker: q.idle[0], recalled: make(chan struct{})}
	l.recall = sync.OnceFunc(func() { close(l.recalled) })
	q.idle = slices.Delete(q.idle, 0, 1)
	q.loans = append(q.loans, l)
	return l
}

// endLoan takes a worker that must be replaced as nil.
func (q *queue) endLoan(l *loan, w *process) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.loans = slices.DeleteFunc(q.loans, func(other *loan) bool { return other == l })
	if w != nil {
		l.setPaused(false)
		q.idle = append(q.idle, w)
	}
	q.dispatch()
}

func (l *loan) setPaused(paused bool) {
	if paused == l.paused {
		return
	}
	signal := syscall.SIGCONT
	if l.paused = paused; paused {
		signal = syscall.SIGSTOP
	}
	_ = l.worker.command.Process.Signal(signal)
}

// giveWay needs the mutex. So many renders wait that could run if they had a worker.
func (q *queue) giveWay(waiting int) {
	for i, l := range q.loans {
		if i >= len(q.loans)-waiting {
			l.recall()
			q.lastRecall = time.Now()
		}
		l.setPaused(q.busy+i >= q.processors())
	}
}

// recallAll frees the memory that spare work holds.
func (q *queue) recallAll() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.giveWay(len(q.loans))
}
