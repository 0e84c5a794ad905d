package worker

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/internal/testkit/corpus"
	"github.com/refract/refract/internal/testkit/service"
)

// A worker's environment keeps little but the locale's variables.
const targetsVariable = "LC_TEST_TARGETS"

// targets are made by the test for a worker to try.
type targets struct{ Config, Cache, Listener, Socket string }

func (to targets) attempts() map[string]func() error {
	server := os.Getppid()
	read := func(path string) func() error {
		return func() error { _, err := os.ReadFile(path); return err }
	}
	dial := func(network, address string) func() error {
		return func() error { _, err := net.Dial(network, address); return err } //nolint:noctx // it is on loopback
	}
	entry := filepath.Join(to.Cache, "entry")
	return map[string]func() error{
		"read the config":      read(to.Config),
		"read a cache entry":   read(entry),
		"list the cache":       func() error { _, err := os.ReadDir(to.Cache); return err },
		"read the environment": read(fmt.Sprintf("/proc/%d/environ", server)),
		"make a file":          func() error { return os.WriteFile(filepath.Join(to.Cache, "new"), nil, 0o600) },
		"cut a file":           func() error { return os.Truncate(entry, 1) },
		"change a file's mode": func() error { return os.Chmod(entry, 0o400) },
		"connect by TCP":       dial("tcp", to.Listener),
		"connect by UDP":       dial("udp", to.Listener),
		"connect to a socket":  dial("unix", to.Socket),
		"start a program":      func() error { return exec.CommandContext(context.Background(), "/bin/true").Run() },
		"signal the server":    func() error { return syscall.Kill(server, 0) },
		"map too much memory": func() error {
			_, err := unix.Mmap(-1, 0, 4<<30, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
			return err
		},
	}
}

// tryOnSignal runs in a worker, on a thread that is older than the sandbox.
func tryOnSignal(text string) {
	runtime.LockOSThread()
	var to targets
	_ = json.Unmarshal([]byte(text), &to)
	now := make(chan os.Signal, 1)
	signal.Notify(now, syscall.SIGUSR1)
	<-now
	succeeded := map[string]bool{}
	for name, attempt := range to.attempts() {
		succeeded[name] = attempt() == nil
	}
	_ = json.NewEncoder(os.Stderr).Encode(succeeded)
	unix.Exit(0)
}

func TestConfinedWorkerReachesNothing(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the sandbox needs Linux")
	}
	// Without the sandbox each attempt works, so it is the sandbox that stops it.
	for _, mode := range []sandbox.Mode{sandbox.Off, sandbox.Auto} {
		t.Run(string(mode), func(t *testing.T) {
			to := makeTargets(t)
			text, _ := json.Marshal(to)
			t.Setenv(targetsVariable, string(text))
			p := startPool(t, func(c *Config) { c.Sandbox = mode })
			if mode != sandbox.Off && len(p.Gaps()) > 0 {
				t.Skip("this system lacks ", p.Gaps())
			}
			p.expectWorks()
			w, _ := p.queue.take(t.Context(), "", false)
			_ = w.command.Process.Signal(syscall.SIGUSR1)
			<-w.exited
			var succeeded map[string]bool
			if err := json.Unmarshal(w.stderr.text, &succeeded); err != nil || len(succeeded) != len(to.attempts()) {
				t.Fatalf("the worker said %s", w.stderr.text)
			}
			for name, did := range succeeded {
				if did != (mode == sandbox.Off) {
					t.Errorf("could it %s: %v", name, did)
				}
			}
		})
	}
}

func makeTargets(t *testing.T) targets {
	to := targets{
		Config:   service.WriteFile(t, t.TempDir(), "refract.yaml", []byte("jwt-secret: a secret")),
		Cache:    t.TempDir(),
		Listener: service.Listen(t).Addr().String(),
		Socket:   filepath.Join(t.TempDir(), "s"),
	}
	service.WriteFile(t, to.Cache, "entry", []byte("a private image"))
	socket, err := new(net.ListenConfig).Listen(t.Context(), "unix", to.Socket)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	return to
}

// The libraries load plugins, fonts and tables when they first need them, so each case has a new worker.
func TestConfinedWorkerRendersAsAFreeOne(t *testing.T) {
	t.Parallel()
	const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="200" height="60">
		<text y="25" font-family="serif" font-size="20">Åb Ж</text>
		<text y="55" font-family="monospace">xyz</text></svg>`
	free := startPool(t, func(c *Config) { c.Sandbox = sandbox.Off })
	compare := func(t *testing.T, file []byte, query string) []byte {
		t.Helper()
		confined := startPool(t, func(*Config) {})
		defer confined.Close()
		want, wantErr := free.Render(t.Context(), onDisk(t, file), options(query), nil)
		got, err := confined.Render(t.Context(), onDisk(t, file), options(query), nil)
		if fmt.Sprint(err) != fmt.Sprint(wantErr) || string(got.Bytes) != string(want.Bytes) {
			t.Errorf("%s gave %d bytes and %v, want %d and %v", query, len(got.Bytes), err, len(want.Bytes), wantErr)
		}
		return got.Bytes
	}
	for format := range strings.FieldsSeq("jpeg png webp avif gif") {
		made := compare(t, free.file, "w=90&format="+format)
		if len(compare(t, made, "w=40&h=40&gravity=smart&rotation=3&format=png")) == 0 {
			t.Errorf("%s was not rendered", format)
		}
	}
	compare(t, []byte(drawing), "format=png")
	t.Run("real files", func(t *testing.T) {
		if testing.Short() {
			t.Skip("it starts a worker for each kind of file")
		}
		seen := map[string]bool{}
		for _, f := range corpus.Files(t, "formats") {
			if kind := filepath.Ext(f.Path); !seen[kind] {
				seen[kind] = true
				compare(t, f.Bytes(t), "w=64&format=png")
			}
		}
	})
}

// BenchmarkSandbox reports how much more processor time a confined worker needs for the same photos.
func BenchmarkSandbox(b *testing.B) {
	modes := []sandbox.Mode{sandbox.Off, sandbox.Auto}
	var sources []*io.SectionReader
	for _, f := range corpus.Files(b, "photos") {
		sources = append(sources, onDisk(b, f.Bytes(b)))
	}
	used := map[sandbox.Mode]time.Duration{}
	for b.Loop() {
		// Processes differ by their memory's layout, so each round has new ones.
		pools := map[sandbox.Mode]testPool{}
		for _, mode := range modes {
			pools[mode] = startPool(b, func(c *Config) { c.Sandbox = mode })
			used[mode] -= pools[mode].processorTime()
		}
		for _, source := range sources {
			modes[0], modes[1] = modes[1], modes[0]
			for _, mode := range modes {
				if _, err := pools[mode].Render(b.Context(), source, options("w=400&format=webp"), nil); err != nil {
					b.Fatal(err)
				}
			}
		}
		for mode, p := range pools {
			used[mode] += p.processorTime()
			p.Close()
		}
	}
	b.ReportMetric(100*(used[sandbox.Auto].Seconds()/used[sandbox.Off].Seconds()-1), "%-more")
}

func (p testPool) processorTime() time.Duration {
	w, _ := p.queue.take(p.t.Context(), "", false)
	defer p.queue.release(w, false)
	used, _ := w.processorTime()
	return used
}
