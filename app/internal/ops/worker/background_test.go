package worker

import (
	"bytes"
	"fmt"
	"os"
	"syscall"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

// startInBackground starts a background job on workers that are stopped, so that it lasts until they are continued.
func (p testPool) startInBackground() <-chan error {
	p.stopWorkers()
	done := make(chan error, 1)
	go func() {
		j := p.job("w=40&q=100")
		j.Priority = job.Background
		result, err := p.Run(p.t.Context(), j)
		if err == nil {
			testimg.ExpectQuadrants(p.t, testimg.Decode(p.t, result.Bytes), 40, 20)
		}
		done <- err
	}()
	service.Eventually(p.t, "a worker is leased", func() bool { return p.leased() != nil })
	return done
}

func (p testPool) leased() *process {
	p.queue.mutex.Lock()
	defer p.queue.mutex.Unlock()
	if len(p.queue.leases) == 0 {
		return nil
	}
	return p.queue.leases[0].worker
}

func TestForegroundJobPreemptsABackgroundJob(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	background := p.startInBackground()
	p.expectWorks()
	if err := <-background; err != nil || testutil.ToFloat64(p.metrics.Restarts.WithLabelValues(preempted)) != 1 {
		t.Errorf("the background job was not preempted once and then done: %v", err)
	}
}

func TestBackgroundJobWaitsForAnIdleProcessor(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.Workers = 2 })
	foreground := p.occupy()
	if p.queue.leaseWorker() != nil {
		t.Error("the worker that is kept for foreground jobs was leased")
	}
	p.signalWorkers(syscall.SIGCONT)
	if err := <-foreground; err != nil {
		t.Error(err)
	}
}

func TestBackgroundJobIsPausedWhileTheProcessorsAreNeeded(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("/proc/self/stat"); err != nil {
		t.Skip("only Linux tells a process's state")
	}
	p := startPool(t, func(c *Config) { c.Workers = 2 })
	l := p.queue.leaseWorker()
	isStopped := func() bool {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", l.worker.command.Process.Pid))
		return bytes.Contains(stat, []byte(") T "))
	}
	w, _ := p.queue.take(t.Context(), "", false)
	service.Eventually(t, "it is paused", isStopped)
	p.queue.release(w, false)
	service.Eventually(t, "it goes on", func() bool { return !isStopped() })
	select {
	case <-l.preempted:
		t.Error("it was preempted, though another worker was idle")
	default:
	}
}
