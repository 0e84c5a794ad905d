package worker

import (
	"bytes"
	"errors"
	"image/color"
	"io"
	"log/slog"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"go.uber.org/goleak"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/internal/job"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
	"github.com/refract/refract/transform"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == Command {
		if os.Getenv(forgeryVariable) != "" {
			sendForgedReports()
			return
		}
		if targets := os.Getenv(targetsVariable); targets != "" {
			go tryOnSignal(targets)
		}
		if err := Main(); err != nil {
			os.Exit(1)
		}
		return
	}
	goleak.VerifyTestMain(m)
}

type testPool struct {
	*Pool
	t    testing.TB
	file []byte
	// started has the workers that the pool began with.
	started []*process
}

func startPool(t testing.TB, adjust func(*Config)) testPool {
	t.Helper()
	config := Config{
		Workers:       1,
		QueueSize:     8,
		QueueTimeout:  time.Minute,
		RenderTimeout: time.Minute,
		RenderMemory:  1 << 30,
		WorkerMemory:  1 << 30,
		Sandbox:       sandbox.Auto,
		Log:           slog.New(slog.DiscardHandler),
	}
	adjust(&config)
	pool, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	pool.queue.mutex.Lock()
	defer pool.queue.mutex.Unlock()
	return testPool{pool, t, testimg.JPEG(t, testimg.Quadrants(400, 200)), slices.Clone(pool.queue.idle)}
}

func options(query string) transform.Options {
	parser, _ := transform.NewParser(nil, transform.Limits{})
	o, _ := parser.Parse(query)
	return o
}

func (p testPool) job(query string) job.Job {
	return job.New(io.NewSectionReader(bytes.NewReader(p.file), 0, int64(len(p.file))), options(query), nil)
}

func (p testPool) render(query string) (transform.Result, error) {
	return p.Run(p.t.Context(), p.job(query))
}

func (p testPool) renderLater(query string) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := p.render(query)
		done <- err
	}()
	return done
}

func (p testPool) expectWorks() {
	p.t.Helper()
	result, err := p.render("w=40&q=100")
	if err != nil {
		p.t.Fatal(err)
	}
	testimg.ExpectQuadrants(p.t, testimg.Decode(p.t, result.Bytes), 40, 20)
}

func (p testPool) signalWorkers(signal syscall.Signal) {
	for _, w := range p.started {
		_ = w.command.Process.Signal(signal)
	}
}

// stopWorkers waits for the stop, as a thread that has yet to see the signal could still finish a render.
func (p testPool) stopWorkers() {
	p.signalWorkers(syscall.SIGSTOP)
	for _, w := range p.started {
		service.Eventually(p.t, "the worker has stopped", func() bool {
			stopped, _ := syscall.Wait4(w.command.Process.Pid, nil, syscall.WUNTRACED|syscall.WNOHANG, nil)
			return stopped > 0
		})
	}
}

// occupy gives the only worker a render that cannot finish until it is continued.
func (p testPool) occupy() <-chan error {
	p.stopWorkers()
	done := p.renderLater("w=40")
	busy := func() bool { return len(done) > 0 || testutil.ToFloat64(p.metrics.Busy) == 1 }
	service.Eventually(p.t, "the worker is busy", busy)
	return done
}

func (p testPool) awaitRestart(reason string) {
	replaced := func() bool { return testutil.ToFloat64(p.metrics.Restarts.WithLabelValues(reason)) > 0 }
	service.Eventually(p.t, "the worker is replaced", replaced)
}

func expectFault(t *testing.T, err error, status int, mentions string) {
	t.Helper()
	if err == nil || fault.From(err).Status != status || !strings.Contains(fault.From(err).Message, mentions) {
		t.Errorf("got %v, want %d that mentions %q", err, status, mentions)
	}
}

func onDisk(t testing.TB, content []byte) *io.SectionReader {
	const before = "a cache entry's header"
	file, err := os.Open(service.WriteFile(t, t.TempDir(), "entry", append([]byte(before), content...)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return io.NewSectionReader(file, int64(len(before)), int64(len(content)))
}

func TestWorkerGivesTheBytesOfARenderInProcess(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	o := options("w=90&rotation=3")
	accepted := []transform.Format{transform.WebP}
	want, _ := transform.NewRenderer(transform.Config{}).Render(p.file, o, accepted)
	got, err := p.Render(t.Context(), onDisk(t, p.file), o, accepted)
	want.Took = got.Took
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got a %s of %d bytes, %v", got.Format, len(got.Bytes), err)
	}
	_, err = p.Render(t.Context(), onDisk(t, nil), o, nil)
	expectFault(t, err, 415, "not a JPEG")
	p.expectWorks()
}

func TestKindAndWatermarkReachTheWorkerOutsideTheQuery(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	logo := testimg.PNG(t, testimg.Noise(20, 20, 1))
	watermark := &transform.Watermark{Image: logo, Position: "center", Size: 0.5, Opacity: 1}
	inProcess := transform.NewRenderer(transform.Config{})
	resize := options("w=90").WithWatermark("logo")
	for kind, c := range map[job.Kind]struct{ given, want transform.Options }{
		job.Render:   {resize, resize},
		job.Describe: {resize.Describing(), resize.Describing()},
		job.Upgrade:  {resize, resize.Upgrading()},
	} {
		j := p.job("")
		j.Kind, j.Options, j.Watermark = kind, c.given, watermark
		j.Accepted = []transform.Format{transform.AVIF}
		sent := newTask(j)
		if sent.Kind != kind || strings.Contains("&"+sent.Query, "&_") {
			t.Errorf("%s is sent as %s with %q", kind, sent.Kind, sent.Query)
		}
		if received, err := sent.options(); err != nil || received != c.want.WithMark(watermark) {
			t.Errorf("%s arrives as %s, %v", kind, received, err)
		}
		want, wantErr := inProcess.Render(p.file, c.want.WithMark(watermark), j.Accepted)
		got, err := p.Run(t.Context(), j)
		if err != nil || wantErr != nil || !bytes.Equal(got.Bytes, want.Bytes) {
			t.Errorf("%s gave %d bytes and %v, want %d and %v", kind, len(got.Bytes), err, len(want.Bytes), wantErr)
		}
	}
}

// slowRender takes seconds.
const slowRender = "w=6000&enlarge=1&sharpen=10&format=png"

// awaitWork returns once a worker is in the middle of a render that starts after the call.
func (p testPool) awaitWork(start func()) {
	idle := map[int]time.Duration{}
	for _, w := range p.started {
		idle[w.command.Process.Pid] = proctree.CPU(w.command.Process.Pid)
	}
	start()
	service.Eventually(p.t, "the render runs", func() bool {
		for pid, before := range idle {
			if proctree.CPU(pid) > before+100*time.Millisecond {
				return true
			}
		}
		return false
	})
}

func TestCrashCostsOneRequest(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	var victim <-chan error
	p.awaitWork(func() { victim = p.renderLater(slowRender) })
	queued := p.renderLater("w=30")
	p.signalWorkers(syscall.SIGSEGV)
	expectFault(t, <-victim, 500, "crashed")
	if err := <-queued; err != nil {
		t.Error(err)
	}
}

func TestWorkerKilledFromOutsideCostsNone(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	var victim <-chan error
	p.awaitWork(func() { victim = p.renderLater("w=3500&enlarge=1&sharpen=10&format=png") })
	p.signalWorkers(syscall.SIGKILL)
	if err := <-victim; err != nil {
		t.Error(err)
	}
	p.awaitRestart("crash")
}

// This test is not parallel, as it kills every child of the process.
func TestRenderThatIsKilledEachTimeIsGivenUp(t *testing.T) {
	p := startPool(t, func(*Config) {})
	victim := p.renderLater(slowRender)
	service.Eventually(t, "the render is given up", func() bool {
		if isRunning := testutil.ToFloat64(p.metrics.Reserved) > ordinaryMemory; isRunning {
			for _, pid := range proctree.Children(os.Getpid()) {
				_ = syscall.Kill(pid, syscall.SIGKILL)
			}
		}
		return len(victim) > 0
	})
	expectFault(t, <-victim, 500, "lack of memory")
}

func TestWorkerThatDiesBeforeItsTaskCostsNone(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(*Config) {})
	unread := p.occupy()
	p.signalWorkers(syscall.SIGKILL)
	if err := <-unread; err != nil {
		t.Error(err)
	}
	p.awaitRestart("crash")
}

// This test is not parallel, as it counts the children of the process.
func TestDeadlineKillsTheWorker(t *testing.T) {
	p := startPool(t, func(c *Config) { c.RenderTimeout = time.Second })
	expectFault(t, <-p.occupy(), 504, "render-timeout")
	p.awaitRestart("timeout")
	p.expectWorks()
	if workers := proctree.Children(os.Getpid()); len(workers) != 1 {
		t.Errorf("the workers are %v", workers)
	}
}

func TestWorkerThatHasGrownIsReplacedAfterItsAnswer(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.WorkerMemory = 1 })
	p.expectWorks()
	p.awaitRestart("memory")
	p.expectWorks()
}

func TestQueueIsBoundedInLengthAndTime(t *testing.T) {
	t.Parallel()
	p := startPool(t, func(c *Config) { c.QueueSize, c.QueueTimeout = 1, time.Second })
	running := p.occupy()
	first, second := p.renderLater("w=1"), p.renderLater("w=2")
	refusals := errors.Join(<-first, <-second)
	expectFault(t, refusals, 503, "queue")
	if text := refusals.Error(); !strings.Contains(text, "queue-size") || !strings.Contains(text, "queue-timeout") {
		t.Errorf("got %v", text)
	}
	p.signalWorkers(syscall.SIGCONT)
	if err := <-running; err != nil {
		t.Error(err)
	}
}

func TestAdmissionCountsMemory(t *testing.T) {
	t.Parallel()
	const budget = 64 << 20
	p := startPool(t, func(c *Config) { c.RenderMemory, c.QueueTimeout = budget, time.Second })
	_, err := p.render("w=8000&enlarge=1")
	expectFault(t, err, 413, "render-memory")
	p.memory.TryAcquire(budget - 12<<20)
	p.expectWorks()
	_, err = p.render("w=2000&enlarge=1")
	expectFault(t, err, 503, "render-memory")
	p.memory.Release(budget - 12<<20)
	if _, err = p.render("w=2000&enlarge=1"); err != nil || !p.memory.TryAcquire(budget) {
		t.Errorf("got %v, or memory was not given back", err)
	}
}

type countingHistogram struct {
	prometheus.Histogram
	atomic.Int32
}

func (h *countingHistogram) Observe(float64) { h.Add(1) }

func TestRenderThatOutgrowsTheFreeMemoryStartsAgainAndWaits(t *testing.T) {
	t.Parallel()
	const budget, free = 256 << 20, 24 << 20
	p := startPool(t, func(c *Config) { c.RenderMemory = budget })
	// Trimmed to its bar, this is enlarged to six megapixels.
	p.file = testimg.PNG(t, testimg.Draw(200, 200, func(x, y int) color.NRGBA {
		if x >= 90 && x < 100 && y >= 25 && y < 175 {
			return testimg.Red
		}
		return testimg.Green
	}))
	var attempts countingHistogram
	p.metrics.QueueTime = &attempts
	p.memory.TryAcquire(budget - free)
	done := make(chan transform.Result)
	go func() {
		result, _ := p.render("trim=1&w=640&enlarge=1&format=jpeg")
		done <- result
	}()
	service.Eventually(t, "the second attempt waits for memory, and holds none", func() bool {
		return !p.memory.TryAcquire(0) && testutil.ToFloat64(p.metrics.Reserved) == 0
	})
	p.memory.Release(budget - free)
	testimg.Expect(t, testimg.Decode(t, (<-done).Bytes), 640, 9600, testimg.Red)
	if waits := attempts.Load(); waits != 2 || !p.memory.TryAcquire(budget) {
		t.Errorf("it took %d attempts, or memory was not given back", waits)
	}
}

func TestWorkerGetsNoCredentials(t *testing.T) {
	t.Parallel()
	env := environment([]string{
		"AWS_SECRET_ACCESS_KEY=s", "MINIO_ROOT_PASSWORD=s", "REFRACT_JWT_SECRET=s", "HOME=/s", "ANYTHING=s", "LANG=C",
	})
	leaks := slices.ContainsFunc(env, func(v string) bool { return strings.HasSuffix(v, "s") })
	if leaks || !slices.Contains(env, "LANG=C") {
		t.Errorf("got %v", env)
	}
}

func FuzzMessage(f *testing.F) {
	head, _ := encodeHead(report{Refusal: &transform.Error{Kind: transform.Damaged}, Needs: 7}, 3)
	f.Add(append(head, "raw"...))
	f.Add(bytes.Repeat([]byte{0xff}, 20))
	f.Fuzz(func(t *testing.T, wire []byte) {
		var first, second report
		raw, err := readMessage(bytes.NewReader(wire), &first, fromWorker(0))
		if err != nil {
			return
		}
		if err := first.err(); err != nil && fault.From(err).Status < 400 {
			t.Fatalf("%v has the status %d", err, fault.From(err).Status)
		}
		head, _ := encodeHead(first, len(raw))
		again, err := readMessage(bytes.NewReader(append(head, raw...)), &second, fromServer)
		if err != nil || !bytes.Equal(raw, again) || !reflect.DeepEqual(first, second) {
			t.Fatalf("%+v reads back as %+v, %v", first, second, err)
		}
	})
}

// BenchmarkHop reports the time that a photo spends on its way to a worker and
// back, as a share of its render.
func BenchmarkHop(b *testing.B) {
	p := startPool(b, func(*Config) {})
	o := options("w=400&format=jpeg")
	var hop, render time.Duration
	for _, f := range corpus.Files(b, "photos") {
		source := onDisk(b, f.Bytes(b))
		for range b.N {
			started := time.Now()
			result, err := p.Render(b.Context(), source, o, nil)
			if err != nil {
				b.Fatal(err)
			}
			hop += time.Since(started) - result.Took
			render += result.Took
		}
	}
	b.ReportMetric(100*hop.Seconds()/render.Seconds(), "%-of-render")
}
