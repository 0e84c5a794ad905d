package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/service"
	"github.com/refract/refract/internal/testkit/testimg"
)

func catFolder(t *testing.T) string {
	return folderWith(t, map[string][]byte{"photos/cat.jpg": testimg.JPEG(t, testimg.Quadrants(1600, 800))})
}

func TestHitsFlowWhileWorkersHangAndDie(t *testing.T) {
	t.Parallel()
	s := start(t, catFolder(t), "--workers", "2", "--queue-size", "1")
	s.get("photos/cat.jpg?w=100").Expect(t, 200)
	s.signalWorkers(syscall.SIGSTOP)
	statuses := make(chan int, 3)
	for width := range 3 {
		go func() {
			response, _ := s.try(fmt.Sprint("photos/cat.jpg?w=", 200+width))
			statuses <- response.Status
		}()
	}
	service.Eventually(t, "the queue is full", func() bool {
		return s.metric("refract_queue_length") == 1 && s.metric("refract_workers_busy") == 2
	})
	s.get("photos/cat.jpg?w=300").Expect(t, 503, "Retry-After", "1").ExpectError(t, 503, "queue-size")
	s.get("photos/cat.jpg?w=100").Expect(t, 200, "Cache-Status", memoryHit)

	workers := s.workers()
	_ = syscall.Kill(workers[0], syscall.SIGKILL)
	_ = syscall.Kill(workers[1], syscall.SIGCONT)
	if sum := <-statuses + <-statuses + <-statuses; sum != 3*200 {
		t.Errorf("the three statuses add up to %d", sum)
	}
	testimg.ExpectQuadrants(t, s.get("photos/cat.jpg?w=300").Image(t), 300, 150)
	service.Eventually(t, "the worker is replaced", func() bool {
		return s.metric("refract_workers ") == 2 && s.metric("refract_worker_restarts_total") == 1
	})
}

// startSlowRender returns once a worker is deep in C code.
func (s *server) startSlowRender() (wait func() service.Response) {
	answer := make(chan service.Response, 1)
	go func() {
		response, _ := s.try("photos/cat.jpg?w=8000&enlarge=1&sharpen=10&format=png")
		answer <- response
	}()
	service.Eventually(s.t, "the render runs", func() bool {
		return s.metric("refract_render_memory_reserved_bytes") > 200<<20
	})
	workersCPU := func() (total time.Duration) {
		for _, pid := range s.workers() {
			total += proctree.CPU(pid)
		}
		return total
	}
	before := workersCPU()
	service.Eventually(s.t, "a worker computes", func() bool { return workersCPU()-before >= 200*time.Millisecond })
	return func() service.Response { return <-answer }
}

func TestWorkersHaveNoCredentialsAndEndWithTheServer(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("reads /proc")
	}
	s := startWith(t, defaultsEnv, catFolder(t), "--workers", "2", "--render-timeout", "10m")
	workers := s.workers()
	for _, pid := range workers {
		environment, err := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))
		priority, _ := syscall.Getpriority(syscall.PRIO_PROCESS, pid)
		if err != nil || bytes.Contains(environment, []byte(service.SecretKey)) || priority > 10 {
			t.Errorf("a worker has priority %d and %q, %v", 20-priority, environment, err)
		}
	}
	crashed := s.startSlowRender()
	s.signalWorkers(syscall.SIGSEGV)
	crashed().ExpectError(t, 500, "crashed")
	service.Eventually(t, "both are replaced", func() bool {
		return s.metric("refract_worker_restarts_total") == 2 && s.metric("refract_workers ") == 2
	})

	workers = s.workers()
	s.startSlowRender()
	_ = s.Process.Process.Kill()
	for _, pid := range workers {
		service.Eventually(t, "the worker ends", func() bool {
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
			return err != nil || bytes.Contains(status, []byte("zombie"))
		})
	}
}

// load has clients ask for new and old widths until the server refuses them.
// It returns the count of answers so far, and a wait for what went wrong.
func (s *server) load(clients int) (answered *atomic.Int64, wait func() (bodies map[int][]byte, failures []error)) {
	const mostRequests = 3000
	var (
		group    sync.WaitGroup
		mutex    sync.Mutex
		next     atomic.Int64
		failures []error
	)
	answered = new(atomic.Int64)
	bodies := map[int][]byte{}
	for range clients {
		group.Go(func() {
			for n := next.Add(1); n < mostRequests; n = next.Add(1) {
				width := 200 + int(n)/2*2
				response, err := s.try(fmt.Sprint("photos/cat.jpg?w=", width))
				if errors.Is(err, syscall.ECONNREFUSED) {
					return
				}
				mutex.Lock()
				if err != nil || response.Status != 200 {
					failures = append(failures, errors.Join(err, fmt.Errorf("status %d", response.Status)))
				} else {
					bodies[width] = response.Body
				}
				mutex.Unlock()
				answered.Add(1)
			}
		})
	}
	return answered, func() (map[int][]byte, []error) {
		group.Wait()
		return bodies, failures
	}
}

// Not parallel: the test must see the readiness fail within the shutdown delay.
func TestSIGTERMUnderLoadLosesNoRequest(t *testing.T) {
	s := start(t, catFolder(t), "--shutdown-delay", "1s")
	answered, wait := s.load(12)
	service.Eventually(t, "the load runs", func() bool { return answered.Load() > 40 })
	// A service manager signals the workers too.
	s.signalWorkers(syscall.SIGTERM)
	_ = s.Process.Process.Signal(syscall.SIGTERM)
	service.Eventually(t, "it is not ready", func() bool {
		return service.Send(t, http.MethodGet, s.admin+"/readyz", nil).Status == 503
	})
	bodies, failures := wait()
	if status := s.ExitCode(t); status != 0 || len(failures) > 0 {
		t.Errorf("exit status %d, failures %v", status, failures)
	}
	for width, body := range bodies {
		testimg.ExpectQuadrants(t, testimg.Decode(t, body), min(width, 1600), min(width, 1600)/2)
	}
}

func TestKillDuringWritesLeavesOnlyWholeEntries(t *testing.T) {
	t.Parallel()
	s := start(t, catFolder(t))
	for round := range 3 {
		answered, wait := s.load(6)
		service.Eventually(t, "the load runs", func() bool { return answered.Load() > int64(30+30*round) })
		s.Kill()
		bodies, _ := wait()
		s.restart()
		for width, body := range bodies {
			again := s.get(fmt.Sprint("photos/cat.jpg?w=", width)).Expect(t, 200, "Cache-Status", diskHit)
			if !bytes.Equal(again.Body, body) {
				t.Errorf("width %d changed", width)
			}
		}
		s.expectMetric("refract_cache_errors_total", 0)
	}
}

func TestClientThatIsStillWritingGetsItsRefusal(t *testing.T) {
	t.Parallel()
	s := start(t, t.TempDir())
	for status, opening := range map[string]string{
		"431": "GET /img/a/b HTTP/1.1\r\nHost: a\r\nCookie: ",
		"400": "POST /img/a/b HTTP/1.1\r\nHost: a\r\nContent-Length: many\r\n\r\n",
	} {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, writeErr := io.WriteString(conn, opening+strings.Repeat("x", 400_000))
		answer, readErr := io.ReadAll(conn)
		if err := errors.Join(writeErr, readErr); err != nil || !bytes.HasPrefix(answer, []byte("HTTP/1.1 "+status)) {
			t.Errorf("got %.40q, %v; want %s", answer, err, status)
		}
	}
}

func TestSlowClientsAreDropped(t *testing.T) {
	t.Parallel()
	const size = 64 << 20
	dir := folderWith(t, map[string][]byte{"photos/large": make([]byte, size)})
	s := start(t, dir, "--client-timeout", "500ms")
	sendRaw := func(request string, beforeReading func(net.Conn)) []byte {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = conn.Close() }()
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, _ = io.WriteString(conn, request)
		beforeReading(conn)
		answer, err := io.ReadAll(conn)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			t.Error("the connection stayed open")
		}
		return answer
	}
	unfinished := sendRaw("GET /img/photos/large HTTP/1.1\r\nHost: a", func(net.Conn) {})
	expectMentions(t, string(unfinished), "408", "client-timeout")
	// A client that does not read can see the close only by writing.
	awaitClose := func(conn net.Conn) {
		service.Eventually(t, "the server closes the connection", func() bool {
			_, err := io.WriteString(conn, "\r\n")
			return err != nil
		})
	}
	if got := len(sendRaw("GET /img/photos/large HTTP/1.1\r\nHost: a\r\n\r\n", awaitClose)); got >= size {
		t.Error("a client that did not read was waited for")
	}
	// On a busy machine, any client may pause for half a second.
	s = start(t, dir)
	before := s.metric("go_memstats_alloc_bytes_total")
	got := len(s.get("photos/large").Body)
	allocated := s.metric("go_memstats_alloc_bytes_total") - before
	if got != size || allocated > size/4 {
		t.Errorf("%d bytes came, and not as a stream", got)
	}
}
