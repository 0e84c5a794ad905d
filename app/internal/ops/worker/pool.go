// Package worker runs renders in supervised, confined processes of this same
// binary, so that a fault in a C decoder costs one request and nothing else.
package worker

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/metrics"
	"github.com/refract/refract/transform"
)

// restartPause keeps a worker that cannot start from being tried in a tight loop.
const restartPause = time.Second

// Config sizes a pool. Every field but Metrics is required.
type Config struct {
	Transform                   transform.Config
	Workers, QueueSize          int
	QueueTimeout, RenderTimeout time.Duration
	// RenderMemory bounds the estimates of all renders under way.
	RenderMemory int64
	// WorkerMemory is what a worker may hold between renders. One that cannot get below it is replaced.
	WorkerMemory int64
	Niceness     int
	Sandbox      sandbox.Mode
	Log          *slog.Logger
	Metrics      prometheus.Registerer
}

// Pool hands each job to an idle worker. It is safe for concurrent use.
type Pool struct {
	config  Config
	metrics *metrics.Workers
	queue   queue
	running atomic.Int64
	memory  *semaphore.Weighted
	// gaps is what the latest worker's sandbox lacks.
	gaps atomic.Pointer[sandbox.Gaps]

	lifetime    context.Context //nolint:containedctx // it ends with the pool
	end         context.CancelFunc
	supervisors sync.WaitGroup
}

// The proxy would otherwise fall back on Render, and lose the decode cache and the priorities.
var _ job.Runner = (*Pool)(nil)

// Start returns once every worker is ready.
func Start(config Config) (*Pool, error) {
	p := &Pool{
		config:  config,
		metrics: metrics.NewWorkers(config.Metrics),
		queue:   queue{workers: config.Workers, capacity: config.QueueSize, clients: map[string]*client{}},
		memory:  semaphore.NewWeighted(config.RenderMemory),
	}
	p.lifetime, p.end = context.WithCancel(context.Background())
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
	p.end()
	p.supervisors.Wait()
}

// Ready reports whether any worker is running.
func (p *Pool) Ready() bool { return p.running.Load() > 0 }

// Gaps returns what the workers' sandbox lacks.
func (p *Pool) Gaps() sandbox.Gaps { return *p.gaps.Load() }

// Version is that of the workers' renderer.
func (p *Pool) Version() string { return transform.NewRenderer(p.config.Transform).Version() }

// Render runs a foreground job for the server itself, without the decode cache.
func (p *Pool) Render(
	ctx context.Context, source *io.SectionReader, options transform.Options, accepted []transform.Format,
) (transform.Result, error) {
	return p.Run(ctx, job.New(source, options, accepted))
}

// Run waits for a worker, within the queue's bounds, and for its result. If
// ctx ends, the job leaves the queue, and a long render is stopped.
func (p *Pool) Run(ctx context.Context, work job.Job) (transform.Result, error) {
	j := &activeJob{Pool: p, Job: work, waitLeft: p.config.QueueTimeout}
	if j.Priority == job.Background {
		return j.runInBackground(ctx)
	}
	for {
		w, err := j.awaitWorker(ctx)
		if err != nil {
			return transform.Result{}, err
		}
		p.metrics.Busy.Inc()
		a := &attempt{activeJob: j, worker: w, holdsCostly: j.costly}
		result, w, err := a.run(ctx)
		p.queue.release(w, a.holdsCostly)
		p.metrics.Busy.Dec()
		if !errors.Is(err, errRequeue) {
			return result, err
		}
		j.awaitCopy(ctx)
	}
}

func (j *activeJob) awaitWorker(ctx context.Context) (*process, error) {
	j.metrics.Queued.Inc()
	defer j.metrics.Queued.Dec()
	started := time.Now()
	waiting, cancel := context.WithTimeout(ctx, j.waitLeft)
	defer cancel()
	defer context.AfterFunc(j.lifetime, cancel)()
	w, err := j.queue.take(waiting, j.Client, j.costly)
	j.waitLeft -= time.Since(started)
	j.metrics.QueueTime.Observe(time.Since(started).Seconds())
	switch {
	case err == nil:
		return w, nil
	case errors.Is(err, errQueueFull):
		return nil, j.shed("queue_full", "the render queue is full (queue-size)")
	case ctx.Err() != nil:
		j.metrics.Abandoned.WithLabelValues("queued").Inc()
		return nil, errAbandoned
	case j.costly:
		return nil, j.shed("queue_timeout", "other costly renders held their workers for too long (queue-timeout)")
	}
	return nil, j.shed("queue_timeout", "no worker became free in time (queue-timeout)")
}

func (p *Pool) shed(reason, message string) error {
	p.metrics.Shed.WithLabelValues(reason).Inc()
	return fault.Overloaded("%s", message)
}

// supervise keeps one worker running until the pool closes.
func (p *Pool) supervise(started chan<- error) {
	w, err := p.spawn()
	started <- err
	for {
		var pause time.Duration
		if err == nil {
			p.awaitExit(w)
		} else {
			p.config.Log.Error("a worker could not start", "error", err)
			pause = restartPause
		}
		select {
		case <-p.lifetime.Done():
		case <-time.After(pause):
		}
		if p.lifetime.Err() != nil {
			return
		}
		w, err = p.spawn()
	}
}

func (p *Pool) spawn() (*process, error) {
	w, err := start(p.config)
	if err != nil {
		return nil, err
	}
	p.gaps.Store(&w.gaps)
	for _, part := range sandbox.Parts {
		inForce := 1.0
		if _, lacks := w.gaps[part]; lacks {
			inForce = 0
		}
		p.metrics.Sandbox.WithLabelValues(part).Set(inForce)
	}
	p.running.Add(1)
	p.metrics.Count.Inc()
	p.queue.add(w)
	return w, nil
}

// awaitExit returns when a worker is gone.
func (p *Pool) awaitExit(w *process) {
	reason := "crash"
	select {
	case <-p.lifetime.Done():
	case reason = <-w.killRequest:
	case <-w.exited:
		// A render that ends a worker gives its reason first.
		select {
		case reason = <-w.killRequest:
		default:
		}
	}
	p.queue.withdraw(w)
	ending := w.kill()
	p.recordUsage(w, usage{})
	p.running.Add(-1)
	p.metrics.Count.Dec()
	if p.lifetime.Err() != nil {
		return
	}
	p.metrics.Restarts.WithLabelValues(reason).Inc()
	level := slog.LevelWarn
	if reason == abandoned || reason == overran || reason == preempted {
		level = slog.LevelDebug
	}
	p.config.Log.Log(p.lifetime, level, "replacing a worker", "reason", reason, "ending", ending)
}

// recordUsage replaces a worker's share of the memory metrics. A worker that has exited counts as zero.
func (p *Pool) recordUsage(w *process, now usage) {
	w.usageMutex.Lock()
	defer w.usageMutex.Unlock()
	select {
	case <-w.exited:
		now = usage{}
	default:
	}
	p.metrics.Resident.Add(float64(now.Resident - w.usage.Resident))
	p.metrics.LibvipsMemory.Add(float64(now.Libvips - w.usage.Libvips))
	p.metrics.LibvipsHighest.Add(float64(now.LibvipsPeak - w.usage.LibvipsPeak))
	w.usage = now
}
