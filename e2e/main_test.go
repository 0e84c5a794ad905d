// Package e2e tests the built binary against real MinIO, over real sockets.
package e2e

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/refract/refract/internal/testkit/proctree"
	"github.com/refract/refract/internal/testkit/service"
)

// binary is refract as users build it. serverBinary runs the servers, and may have the race detector.
var binary, serverBinary string

var raceServer = flag.Bool("race-server", false, "run the servers with the race detector, as -race also does")

func TestMain(m *testing.M) {
	// This only changes the default. Most tests spend part of their time waiting for a server.
	_ = flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0)))
	flag.Parse()
	dir, err := os.MkdirTemp("", "refract-e2e")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = build(dir, "../cmd/refract")
	serverBinary = binary
	info, _ := debug.ReadBuildInfo()
	if *raceServer || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		serverBinary = build(dir, "./testdata/raceserver", "-race")
	}
	m.Run()
}

// build compiles a command into dir, and returns its path. Without DWARF, the linker is quicker.
func build(dir, command string, flags ...string) string {
	path := filepath.Join(dir, filepath.Base(command))
	args := slices.Concat([]string{"build", "-ldflags=-w", "-o", path}, flags, []string{command})
	if out, err := exec.CommandContext(context.Background(), "go", args...).CombinedOutput(); err != nil {
		panic(string(out))
	}
	return path
}

// server is a running refract serve.
type server struct {
	*service.Process
	t               *testing.T
	url, admin      string
	cacheDir        string
	env, parameters []string
}

// serverEnv lets a server share a busy machine with the servers of other tests.
// A test of one of these settings gives its flag, which takes precedence.
var serverEnv = []string{
	"REFRACT_LISTEN=127.0.0.1:0",
	"REFRACT_ADMIN_LISTEN=127.0.0.1:0",
	// Starting a worker costs more than most tests' renders.
	"REFRACT_WORKERS=2",
	// No worker is replaced for its size.
	"REFRACT_WORKER_MEMORY=1GiB",
	// At a low priority, a worker would wait for every other test.
	"REFRACT_WORKER_NICE=0",
	"REFRACT_ORIGIN_TIMEOUT=30s",
	"REFRACT_QUEUE_TIMEOUT=1m",
	"REFRACT_RENDER_TIMEOUT=1m",
}

// defaultsEnv undoes the settings of [serverEnv] that change how a server behaves under load.
var defaultsEnv = append([]string{
	"REFRACT_WORKERS=",
	"REFRACT_WORKER_NICE=",
	"REFRACT_ORIGIN_TIMEOUT=",
	"REFRACT_QUEUE_TIMEOUT=",
	"REFRACT_RENDER_TIMEOUT=",
}, service.Credentials...)

// start serves with every bucket public, unless the flags say otherwise.
func start(t *testing.T, origin string, flags ...string) *server {
	t.Helper()
	return startWith(t, service.Credentials, origin, flags...)
}

func startWith(t *testing.T, env []string, origin string, flags ...string) *server {
	t.Helper()
	s := &server{t: t, cacheDir: t.TempDir(), parameters: flags}
	locations := []string{"REFRACT_ORIGIN=" + origin, "REFRACT_PUBLIC=*", "REFRACT_CACHE_DIR=" + s.cacheDir}
	s.env = slices.Concat(serverEnv, locations, env)
	s.restart()
	return s
}

var listening = regexp.MustCompile(`msg=serving url=(\S+) admin=(\S+)`)

func (s *server) restart() {
	s.t.Helper()
	process := service.Start(s.t, s.env, serverBinary, append([]string{"serve"}, s.parameters...)...)
	s.t.Cleanup(func() {
		if strings.Contains(process.Log(), "DATA RACE") {
			s.t.Error("the server has a data race")
		}
	})
	s.Process = process
	s.awaitListening()
}

func (s *server) awaitListening() {
	s.t.Helper()
	service.Eventually(s.t, "the server listens", func() bool { return s.Exited() || listening.MatchString(s.Log()) })
	found := listening.FindStringSubmatch(s.Log())
	if found == nil {
		s.t.Fatal("the server did not start")
	}
	s.url, s.admin = found[1], found[2]
}

func (s *server) awaitLog(text string) {
	s.t.Helper()
	service.Eventually(s.t, "the log says "+text, func() bool { return strings.Contains(s.Log(), text) })
}

func (s *server) get(target string, headers ...string) service.Response {
	s.t.Helper()
	return service.Send(s.t, http.MethodGet, s.url+"/img/"+target, nil, headers...)
}

func (s *server) try(target string) (service.Response, error) {
	return service.Try(s.t.Context(), http.MethodGet, s.url+"/img/"+target, nil)
}

// metric adds up the series that begin with the given text.
func (s *server) metric(series string) (sum float64) {
	s.t.Helper()
	found := false
	page := service.Send(s.t, http.MethodGet, s.admin+"/metrics", nil).Expect(s.t, 200)
	for line := range strings.Lines(string(page.Body)) {
		if strings.HasPrefix(line, series) {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			sum += value
			found = true
		}
	}
	if !found {
		s.t.Fatalf("there is no metric %s", series)
	}
	return sum
}

// expectMetric waits for a value that is still too low, as a server may count after it has responded.
func (s *server) expectMetric(series string, want float64) {
	s.t.Helper()
	service.Eventually(s.t, fmt.Sprint(series, " reaches ", want), func() bool { return s.metric(series) >= want })
	if got := s.metric(series); got != want {
		s.t.Errorf("%s is %v, want %v", series, got, want)
	}
}

// report waits for a condition and logs how long that took, which depends on the machine.
func (s *server) report(what string, holds func() bool) {
	s.t.Helper()
	started := time.Now()
	service.Eventually(s.t, what, holds)
	s.t.Logf("%s after %v", what, time.Since(started).Round(time.Millisecond))
}

func (s *server) workers() []int { return proctree.Children(s.Process.Process.Pid) }

func (s *server) signalWorkers(signal syscall.Signal) {
	for _, pid := range s.workers() {
		_ = syscall.Kill(pid, signal)
	}
}

// run runs a command to its end.
func run(t *testing.T, env []string, args ...string) (output string, status int) {
	t.Helper()
	process := service.Start(t, env, binary, args...)
	status = process.ExitCode(t)
	return process.Log(), status
}

func folderWith(t *testing.T, files map[string][]byte) string {
	dir := t.TempDir()
	for name, content := range files {
		service.WriteFile(t, dir, name, content)
	}
	return dir
}

func expectMentions(t *testing.T, text string, mentions ...string) {
	t.Helper()
	for _, mention := range mentions {
		if !strings.Contains(text, mention) {
			t.Errorf("%q is not in:\n%s", mention, text)
		}
	}
}

const (
	miss      = "refract; fwd=miss"
	memoryHit = "refract; hit; detail=memory"
	diskHit   = "refract; hit; detail=disk"
)
