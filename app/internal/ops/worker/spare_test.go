package worker

import (
	"bytes"
	"fmt"
	"os"
	"syscall"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/internal/errand"
	"github.com/refract/refract/internal/testkit/picture"
	"github.com/refract/refract/internal/testkit/service"
)

// spareLater starts spare work on workers that are stopped, so that it lasts until they are continued.
func (p testPool) spareLater() <-chan error {
	p.signalWorkers(syscall.SIGSTOP)
	done := make(chan error, 1)
	go func() {
		result, err := p.renderErrand(errand.Errand{Spare: true}, options("w=40&q=100"))
		if err == nil {
			picture.ExpectQuadrants(p.t, picture.Decode(p.t, result.Bytes), 40, 20)
		}
		done <- err
	}()
	service.Eventually(p.t, "a worker is lent", func() bool { return p.lent() != nil })
	return done
}

func (p testPool) lent() *process {
	p.queue.mutex.Lock()
	defer p.queue.mutex.Unlock()
	if len(p.queue.leases) == 0 {
		return nil
	}
	return p.queue.leases[0].worker
}

func TestLiveRenderTakesItsWorkerBackFromSpareWork(t *testing.T) {
	p := startPool(t, func(*Config) {})
	spare := p.spareLater()
	p.expectWorks()
	if err := <-spare; err != nil || testutil.ToFloat64(p.metrics.Restarts.WithLabelValues(preempted)) != 1 {
		t.Errorf("the spare work was not recalled once and then done: %v", err)
	}
}

func TestSpareWorkWaitsForAnIdleProcessor(t *testing.T) {
	p := startPool(t, func(c *Config) { c.Workers = 2 })
	live := p.occupy()
	if p.queue.leaseWorker() != nil {
		t.Error("the worker that is kept for live renders was lent")
	}
	p.signalWorkers(syscall.SIGCONT)
	if err := <-live; err != nil {
		t.Error(err)
	}
}

func TestSpareWorkIsPausedWhileTheProcessorsAreNeeded(t *testing.T) {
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
	p.queue.giveBack(w, false)
	service.Eventually(t, "it goes on", func() bool { return !isStopped() })
	select {
	case <-l.preempted:
		t.Error("it was recalled, though another worker was idle")
	default:
	}
}
