package worker

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
)

// testQueue spells requests by their client's letter, a capital for a costly one.
type testQueue struct {
	*queue
	tickets map[*ticket]rune
}

func newTestQueue(workers, capacity int, arrivals string) testQueue {
	l := testQueue{&queue{workers: workers, capacity: capacity, clients: map[string]*client{}}, map[*ticket]rune{}}
	for range workers {
		l.add(&process{})
	}
	for _, letter := range arrivals {
		name := strings.ToLower(string(letter))
		l.tickets[l.join(name, name != string(letter))] = letter
	}
	return l
}

// answered returns who has got a worker, or was dropped, since the last call.
func (l testQueue) answered() (served, refused string) {
	sorted := func(letters []rune) string { return string(slices.Sorted(slices.Values(letters))) }
	var with, without []rune
	for t, letter := range l.tickets {
		if len(t.granted) == 0 {
			continue
		}
		if <-t.granted == nil {
			without = append(without, letter)
		} else {
			with = append(with, letter)
		}
	}
	return sorted(with), sorted(without)
}

func TestClientsAreServedRoundRobin(t *testing.T) {
	t.Parallel()
	l := newTestQueue(1, 100, "aaaaaabbc")
	order := ""
	for range l.tickets {
		served, _ := l.answered()
		order += served
		l.release(&process{}, false)
	}
	if order != "aabcabaaa" {
		t.Errorf("they were served as %s", order)
	}
}

func TestFullQueueRefusesWhoeverFilledIt(t *testing.T) {
	t.Parallel()
	if served, refused := newTestQueue(1, 4, "aaaaaabc").answered(); served != "a" || refused != "aaa" {
		t.Errorf("%q were served and %q refused", served, refused)
	}
}

func TestCostlyRendersLeaveAWorker(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		workers        int
		arrivals, want string
	}{{1, "ABc", "A"}, {3, "ABCDe", "ABe"}, {16, strings.Repeat("A", 20) + "bbb", strings.Repeat("A", 14) + "bb"}} {
		if served, _ := newTestQueue(c.workers, 100, c.arrivals).answered(); served != c.want {
			t.Errorf("%d workers took %s, want %s", c.workers, served, c.want)
		}
	}
}

// renderFor returns a wait for the render's end.
func (p testPool) renderFor(ctx context.Context, query string) (wait func() error) {
	done := make(chan error, 1)
	go func() {
		_, err := p.Run(ctx, p.job(query))
		done <- err
	}()
	return func() error { return <-done }
}

const longRender = "width=5000&enlarge=1&format=avif"

func TestWorkThatNobodyWaitsForEnds(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.Workers, c.RenderMemory = 2, 4<<30 })
	wanted, disconnect := context.WithCancel(t.Context())
	var first func() error
	p.awaitWork(func() { first = p.renderFor(wanted, longRender) })
	second := p.renderFor(wanted, longRender)
	service.Eventually(t, "the second waits", func() bool {
		p.queue.mutex.Lock()
		defer p.queue.mutex.Unlock()
		return len(p.queue.waiting) == 1 && p.queue.waiting[0].costly
	})
	p.expectWorks()
	disconnect()
	expectFault(t, first(), 503, "nobody waited")
	expectFault(t, second(), 503, "nobody waited")
	p.awaitRestart(abandoned)
	for _, stage := range []string{"queued", "running"} {
		if count := testutil.ToFloat64(p.metrics.Abandoned.WithLabelValues(stage)); count != 1 {
			t.Errorf("%v were abandoned while %s", count, stage)
		}
	}
	if !p.memory.TryAcquire(4 << 30) {
		t.Error("memory was not given back")
	}
}

func TestPlanThatCannotFinishIsRefusedAtOnce(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.RenderTimeout, c.RenderMemory = time.Second, 4<<30 })
	_, err := p.render(longRender)
	expectFault(t, err, 413, "render-timeout")
	p.expectWorks()
	if p.restarts() > 0 {
		t.Error("the worker was replaced")
	}
}

func (p testPool) restarts() (sum float64) {
	for _, reason := range []string{"crash", timedOut, overMemory, abandoned, overran} {
		sum += testutil.ToFloat64(p.metrics.Restarts.WithLabelValues(reason))
	}
	return sum
}

func TestStarvationDoesNotCountAgainstAFile(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.RenderTimeout = time.Second })
	err := <-p.occupy()
	expectFault(t, err, 504, "too little of the processor")
	if fault.From(err).RetryAfter == 0 {
		t.Error("the client is not told to try again")
	}
}

// BenchmarkThumbnailUnderLoad reports a thumbnail's time beside costly renders, as a multiple of its time alone.
func BenchmarkThumbnailUnderLoad(b *testing.B) {
	cpus := runtime.GOMAXPROCS(0)
	p := startPool(b, func(c *Config) { c.Workers, c.RenderMemory, c.Niceness = cpus+1, 8<<30, 10 })
	photos := corpus.Files(b, "photos")
	thumbnails := func() (took time.Duration) {
		for _, f := range photos {
			source := onDisk(b, f.Bytes(b))
			started := time.Now()
			if _, err := p.Render(b.Context(), source, options("w=200&h=200&format=webp"), nil); err != nil {
				b.Fatal(err)
			}
			took += time.Since(started)
		}
		return took
	}
	thumbnails()
	var idle, loaded time.Duration
	for b.Loop() {
		idle += thumbnails()
		wanted, disconnect := context.WithCancel(b.Context())
		var load sync.WaitGroup
		for range 2 * cpus {
			load.Go(func() {
				for wanted.Err() == nil {
					_ = p.renderFor(wanted, longRender)()
				}
			})
		}
		time.Sleep(time.Second)
		loaded += thumbnails()
		disconnect()
		load.Wait()
		time.Sleep(time.Second)
	}
	b.ReportMetric(loaded.Seconds()/idle.Seconds(), "×-idle")
}
