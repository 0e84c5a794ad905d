package worker

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/refract/refract/app/internal/ops/sandbox"
)

// startTimeout allows for loading libvips from a cold disk on a busy machine.
const startTimeout = 30 * time.Second

// process is the server's handle on a worker.
type process struct {
	*link
	command *exec.Cmd
	stderr  tail
	// exited is closed once the process is gone, and stderr is complete.
	exited     chan struct{}
	usageMutex sync.Mutex
	usage      usage
	gaps       sandbox.Gaps
	// killRequest takes the reason for which a worker must be replaced.
	killRequest chan string
}

func start(config Config) (*process, error) {
	// The lock keeps a concurrent fork from inheriting the pair before it is set to close on exec.
	syscall.ForkLock.RLock()
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(pair[0])
		syscall.CloseOnExec(pair[1])
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	theirs := os.NewFile(uintptr(pair[1]), "worker")
	p := &process{exited: make(chan struct{}), killRequest: make(chan string, 1)}
	p.link, err = newLink(os.NewFile(uintptr(pair[0]), "server"))
	if err == nil {
		if err = p.launch(theirs); err != nil {
			_ = p.Close()
		}
	}
	_ = theirs.Close()
	if err != nil {
		return nil, err
	}
	_ = p.SetDeadline(time.Now().Add(startTimeout))
	s := setup{config.Transform, config.Sandbox != sandbox.Off, config.RenderMemory, config.WorkerMemory}
	var ready report
	if err = p.send(s, nil); err == nil {
		_, err = readMessage(p.UnixConn, &ready, fromWorker(0))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", err, p.kill())
	}
	if p.gaps = ready.Gaps; len(p.gaps) > 0 && config.Sandbox == sandbox.Require {
		_ = p.kill()
		return nil, fmt.Errorf("sandbox=require, but the sandbox lacks %s", p.gaps)
	}
	_ = p.SetDeadline(time.Time{})
	// By group, because on Linux a priority belongs to each thread.
	_ = syscall.Setpriority(syscall.PRIO_PGRP, p.command.Process.Pid, config.Niceness)
	return p, nil
}

func (p *process) launch(socket *os.File) error {
	self, err := executable()
	if err != nil {
		return err
	}
	p.command = &exec.Cmd{
		Path:        self,
		Args:        []string{os.Args[0], Command},
		Env:         environment(os.Environ()),
		Dir:         "/",
		ExtraFiles:  []*os.File{socket},
		Stderr:      &p.stderr,
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true},
	}
	if _, err := p.command.StdinPipe(); err != nil {
		return err
	}
	if err := spawn(p.command); err != nil {
		return err
	}
	go func() {
		_ = p.command.Wait()
		close(p.exited)
	}()
	return nil
}

// executable names this very binary, even after an upgrade has replaced its file.
func executable() (string, error) {
	const running = "/proc/self/exe"
	path, err := os.Executable()
	if own, noProc := os.Stat(running); noProc == nil {
		if named, gone := os.Stat(path); gone != nil || !os.SameFile(own, named) {
			return running, nil
		}
	}
	return path, err
}

// environment keeps only what the libraries need, so no credential reaches
// the process that parses untrusted files.
func environment(own []string) []string {
	allowed := []string{
		"LANG=", "LC_", "TZ=", "TMPDIR=", "LD_", "DYLD_", "FONTCONFIG_", "XDG_CACHE_HOME=", "VIPSHOME=",
		"LIBHEIF_", "MALLOC_", "GORACE=", "GOCOVERDIR=",
	}
	env := []string{
		// glibc would otherwise keep an arena for each thread, and memory would creep.
		"MALLOC_ARENA_MAX=1",
		// Below the two thresholds it reuses memory instead of faulting in new pages for each render.
		"MALLOC_MMAP_THRESHOLD_=33554432",
		"MALLOC_TRIM_THRESHOLD_=50331648",
		// With one Go processor, the runtime would take it away during every call into C.
		"GOMAXPROCS=2",
	}
	for _, variable := range own {
		if slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(variable, prefix) }) {
			env = append(env, variable)
		}
	}
	return env
}

// wasKilled reports, of a worker whose link has failed, whether SIGKILL ended it.
// No fault of its own does that, and confined it cannot send one.
func (p *process) wasKilled() bool {
	// A crash takes a moment to be reported, but a worker that is still there has closed its link by itself.
	select {
	case <-p.exited:
	case <-time.After(5 * time.Second):
		return false
	}
	status, _ := p.command.ProcessState.Sys().(syscall.WaitStatus)
	return status.Signaled() && status.Signal() == syscall.SIGKILL
}

// kill ends the process, and says how it ended.
func (p *process) kill() error {
	_ = p.command.Process.Kill()
	<-p.exited
	_ = p.Close()
	return fmt.Errorf("worker %d: %s %s", p.command.Process.Pid, p.command.ProcessState, p.stderr.crash())
}

// tail keeps what a worker last wrote to stderr, for the log of its crash.
type tail struct{ text []byte }

func (t *tail) Write(p []byte) (int, error) {
	const kept = 32 << 10
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-kept):]
	return len(p), nil
}

// crash cuts out the start of the Go runtime's report, which names the faulting call.
func (t *tail) crash() string {
	const shown = 1500
	text := string(t.text)
	for _, prefix := range []string{"panic: ", "fatal error: ", "SIG"} {
		if at := strings.Index(text, prefix); at >= 0 {
			return text[at:min(len(text), at+shown)]
		}
	}
	return text[max(0, len(text)-shown):]
}
