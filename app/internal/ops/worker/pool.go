// Package worker runs renders in supervised processes of this same binary, so
// that a fault in a C decoder costs one request and nothing else.
package worker

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/transform"
)

const (
	// restartPause keeps a worker that cannot start from being tried in a tight loop.
	restartPause = time.Second
	// ordinaryRender covers the memory of a photo brought to the size of a screen.
	ordinaryRender = 96 << 20
)

// Config sizes a pool. Every field but Metrics is required.
type Config struct {
	Transform                   transform.Config
	Workers, QueueSize          int
	QueueTimeout, RenderTimeout time.Duration
	// RenderMemory bounds the estimates of all renders under way.
	RenderMemory int64
	// WorkerMemory is what a worker may hold between renders before it is replaced.
	WorkerMemory int64
	Log          *slog.Logger
	Metrics      prometheus.Registerer
}

// Pool hands each render to an idle worker. It is safe for concurrent use.
type Pool struct {
	config  Config
	metrics *metrics.Workers
	// An idle worker's supervisor waits to receive here, so the senders are the queue.
	jobs chan *job
	// admitted counts the renders that are queued or running.
	admitted atomic.Int64
	running  atomic.Int64
	memory   *semaphore.Weighted

	closing     chan struct{}
	supervisors sync.WaitGroup
}

type job struct {
	// waiting ends when the job may no longer wait, for a worker or for memory.
	waiting context.Context //nolint:containedctx // it travels with the job
	task    task
	source  *io.SectionReader

	done   chan struct{}
	result transform.Result
	err    error
}

// Start returns once every worker is ready.
func Start(config Config) (*Pool, error) {
	p := &Pool{
		config:  config,
		metrics: metrics.NewWorkers(config.Metrics),
		jobs:    make(chan *job),
		memory:  semaphore.NewWeighted(config.RenderMemory),
		closing: make(chan struct{}),
	}
	p.metrics.QueueCapacity.Set(float64(config.QueueSize))
	started := make(chan error, config.Workers)
	for range config.Workers {
		p.supervisors.Go(func() { p.supervise(started) })
	}
	for range config.Workers {
		if err := <-started; err != nil {
			p.Close()
			return nil, err
		}
	}
	return p, nil
}

// Close ends the workers, and with them any render under way.
func (p *Pool) Close() {
	close(p.closing)
	p.supervisors.Wait()
}

// Ready reports whether any worker is running.
func (p *Pool) Ready() bool { return p.running.Load() > 0 }

// Version is that of the workers' renderer.
func (p *Pool) Version() string { return transform.NewRenderer(p.config.Transform).Version() }

// Render waits for a worker, within the queue's bounds, and for its result.
func (p *Pool) Render(
	ctx context.Context, source *io.SectionReader, options transform.Options, accepted []transform.Format,
) (transform.Result, error) {
	defer p.admitted.Add(-1)
	if p.admitted.Add(1) > int64(p.config.Workers+p.config.QueueSize) {
		return transform.Result{}, p.shed("queue_full", "the render queue is full (queue-size)")
	}
	ctx, cancel := context.WithTimeout(ctx, p.config.QueueTimeout)
	defer cancel()
	for {
		j := &job{
			waiting: ctx,
			task:    task{Query: options.String(), Mark: options.Mark(), Accepted: accepted},
			source:  source,
			done:    make(chan struct{}),
		}
		if !p.enqueue(j) {
			return transform.Result{}, p.shed("queue_timeout", "no worker became free in time (queue-timeout)")
		}
		<-j.done
		// These two errors mean that the worker died with the task unread, so the task is not to blame.
		if !errors.Is(j.err, syscall.EPIPE) && !errors.Is(j.err, syscall.ECONNRESET) {
			return j.result, j.err
		}
	}
}

func (p *Pool) enqueue(j *job) bool {
	p.metrics.Queued.Inc()
	defer p.metrics.Queued.Dec()
	defer prometheus.NewTimer(p.metrics.QueueTime).ObserveDuration()
	select {
	case p.jobs <- j:
		return true
	case <-j.waiting.Done():
	case <-p.closing:
	}
	return false
}

func (p *Pool) shed(reason, message string) error {
	p.metrics.Shed.WithLabelValues(reason).Inc()
	return fault.Overloaded("%s", message)
}

// supervise keeps one worker running until the pool closes.
func (p *Pool) supervise(started chan<- error) {
	w, err := start(p.config.Transform)
	started <- err
	for {
		var pause time.Duration
		if err == nil {
			p.employ(w)
		} else {
			p.config.Log.Error("a worker could not start", "error", err)
			pause = restartPause
		}
		select {
		case <-p.closing:
		case <-time.After(pause):
		}
		if p.isClosing() {
			return
		}
		w, err = start(p.config.Transform)
	}
}

func (p *Pool) isClosing() bool {
	select {
	case <-p.closing:
		return true
	default:
		return false
	}
}

// employ feeds a worker jobs until it must go.
func (p *Pool) employ(w *process) {
	p.metrics.Count.Set(float64(p.running.Add(1)))
	var watcher sync.WaitGroup
	watcher.Go(func() {
		select {
		case <-p.closing:
			_ = w.command.Process.Kill()
		case <-w.exited:
		}
	})
	reason := ""
	for reason == "" {
		select {
		case <-w.exited:
			reason = "crash"
		case j := <-p.jobs:
			p.metrics.Busy.Inc()
			reason = p.run(w, j)
			p.metrics.Busy.Dec()
			close(j.done)
		}
	}
	ending := w.kill()
	watcher.Wait()
	p.account(w, usage{})
	p.metrics.Count.Set(float64(p.running.Add(-1)))
	if !p.isClosing() {
		p.metrics.Restarts.WithLabelValues(reason).Inc()
		p.config.Log.Warn("replacing a worker", "reason", reason, "ending", ending)
	}
}

// run settles a job, and returns why the worker must be replaced, if it must.
func (p *Pool) run(w *process, j *job) (reason string) {
	err := p.converse(w, j)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		j.err = fault.New(http.StatusGatewayTimeout, fault.RenderTimeout,
			"the render took over the limit of %v (render-timeout)", p.config.RenderTimeout)
		return "timeout"
	case err != nil:
		crashed := fault.New(http.StatusInternalServerError, fault.RenderCrashed, "the renderer crashed on this image")
		j.err = crashed.Because(err)
		return "crash"
	case w.usage.Resident > p.config.WorkerMemory:
		return "memory"
	}
	return ""
}

// converse takes a job through its messages. Its error is one of the link; the
// job's own outcome is left in the job.
func (p *Pool) converse(w *process, j *job) error {
	// An ordinary render fits an allowance made in advance, which saves it a round trip.
	allowance := min(ordinaryRender, p.config.RenderMemory/int64(2*p.config.Workers))
	if p.memory.TryAcquire(allowance) {
		j.task.Allowance = allowance
		p.metrics.Reserved.Add(float64(allowance))
	}
	deadline := time.Now().Add(p.config.RenderTimeout)
	_ = w.SetDeadline(deadline)
	r, file, err := w.assign(j.task, j.source)
	p.release(j.task.Allowance)
	if needs := r.Needs; err == nil && needs > 0 {
		// The wait for memory does not count as render time.
		remaining := time.Until(deadline)
		j.err = p.reserve(j, needs)
		_ = w.SetDeadline(time.Now().Add(remaining))
		if j.err != nil {
			return w.send(verdict{}, nil, nil)
		}
		defer p.release(needs)
		r, file, err = w.ask(verdict{Proceed: true}, nil, nil)
	}
	if err != nil {
		return err
	}
	p.account(w, r.Usage)
	j.result = transform.Result{
		Bytes:   file,
		Format:  r.Format,
		Width:   r.Width,
		Height:  r.Height,
		Path:    r.Path,
		Took:    r.Took,
		Warning: r.Warning,
	}
	j.err = r.err()
	if j.err == nil && !r.Format.Writable() && r.Format != transform.JSON {
		return errors.New("the worker reported an unknown format")
	}
	return nil
}

func (p *Pool) reserve(j *job, needs int64) error {
	if needs > p.config.RenderMemory {
		return fault.New(http.StatusRequestEntityTooLarge, "render_too_large",
			"the render would need about %s of memory, over the limit of %s (render-memory)",
			humanize.IBytes(uint64(needs)), humanize.IBytes(uint64(p.config.RenderMemory)))
	}
	// Memory that is free is taken even by a job whose time to wait is up.
	if !p.memory.TryAcquire(needs) && p.memory.Acquire(j.waiting, needs) != nil {
		return p.shed("memory", "other renders held the memory for too long (render-memory)")
	}
	p.metrics.Reserved.Add(float64(needs))
	return nil
}

func (p *Pool) release(needs int64) {
	p.memory.Release(needs)
	p.metrics.Reserved.Sub(float64(needs))
}

func (p *Pool) account(w *process, now usage) {
	p.metrics.Resident.Add(float64(now.Resident - w.usage.Resident))
	p.metrics.LibvipsMemory.Add(float64(now.Libvips - w.usage.Libvips))
	p.metrics.LibvipsHighest.Add(float64(now.LibvipsPeak - w.usage.LibvipsPeak))
	w.usage = now
}
