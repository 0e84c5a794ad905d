// Package service runs the real programs that tests talk to, on loopback only.
package service

import (
	"bytes"
	"context"
	"net/http"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"
	"time"
)

// waitTimeout is far above any expected wait: it turns a hang into a failure, and measures nothing.
const waitTimeout = 60 * time.Second

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(waitTimeout); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Tool finds a program on the PATH. Without it the test skips, unless
// REFRACT_TEST_TOOLS says that all have been installed, as make test does.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("REFRACT_TEST_TOOLS") == "" {
		t.Skipf("needs %s, which make test installs", name)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// skipIfShort is the rule by which make quick leaves out the tests that need a server.
func skipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a server, and -short starts none")
	}
}

// startTool is [Start] for a program on the PATH, which need not be installed under -short.
func startTool(t testing.TB, env []string, name string, args ...string) *Process {
	t.Helper()
	skipIfShort(t)
	return Start(t, env, Tool(t, name), args...)
}

// Process is a running program.
type Process struct {
	*exec.Cmd
	mutex  sync.Mutex
	output bytes.Buffer
	exited chan struct{}
}

// Start runs a program until the test ends. It gets the PATH, an empty home and
// env, and so none of the developer's own credentials. With -short, the test skips.
func Start(t testing.TB, env []string, path string, args ...string) *Process {
	t.Helper()
	skipIfShort(t)
	p := &Process{Cmd: exec.CommandContext(context.Background(), path, args...), exited: make(chan struct{})}
	// The race detector would hold each exit back for a second.
	p.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "GORACE=atexit_sleep_ms=0"}, env...)
	p.Stdout, p.Stderr = p, p
	p.WaitDelay = time.Second
	p.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			output := p.Log()
			t.Logf("%s wrote:\n%s", path, output[max(0, len(output)-6000):])
		}
	})
	return p
}

func (p *Process) Write(b []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(b)
}

// Log returns all that the program has printed.
func (p *Process) Log() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

// Exited reports whether the program has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// ExitCode waits for the program to end.
func (p *Process) ExitCode(t testing.TB) int {
	t.Helper()
	Eventually(t, p.Path+" ends", p.Exited)
	return p.ProcessState.ExitCode()
}

// AwaitEnd is [Process.ExitCode] for a program that may run for minutes.
func (p *Process) AwaitEnd(t testing.TB) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(10 * waitTimeout):
		t.Fatalf("%s did not end", p.Path)
	}
	return p.ProcessState.ExitCode()
}

// Kill ends the program and its process group as kill -9 does.
func (p *Process) Kill() {
	if !p.Exited() {
		_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL)
	}
	<-p.exited
}

// AwaitHTTP waits until a URL of the program answers 200.
func (p *Process) AwaitHTTP(t testing.TB, url string) {
	t.Helper()
	Eventually(t, url+" answers", func() bool {
		if p.Exited() {
			t.Fatalf("%s ended", p.Path)
		}
		response, err := Try(t.Context(), http.MethodGet, url, nil, "Connection", "close")
		return err == nil && response.Status == http.StatusOK
	})
}
