package worker

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/refract/refract/transform"
)

// Command is the argument that makes this binary a worker.
const Command = "worker"

const (
	socketDescriptor = 3
	// largeRender is the estimate past which memory goes back to the system at once.
	largeRender = 128 << 20
)

// Main is the whole life of a worker process.
func Main() error {
	l, err := newLink(os.NewFile(socketDescriptor, "server"))
	if err != nil {
		return fmt.Errorf("this command is for the server's own use: %w", err)
	}
	// A service manager signals the whole group, but a render must finish while the server drains.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	go exitWithServer()
	volunteerForOOMKill()

	var s setup
	if _, err := readMessage(l, &s); err != nil {
		return err
	}
	c := child{link: l, renderer: transform.NewRenderer(s.Config)}
	if c.parser, err = transform.NewParser(nil, s.Config.Limits); err != nil {
		return err
	}
	for err = l.send(report{Usage: currentUsage()}, nil, nil); err == nil; {
		err = c.serveOne()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// exitWithServer waits on a pipe that the server never writes to. The system
// closes it however the server ends, and this goroutine runs even mid-render.
func exitWithServer() {
	_, _ = io.Copy(io.Discard, os.Stdin)
	unix.Exit(0)
}

// volunteerForOOMKill makes Linux pick a worker, not the server, when memory runs out.
func volunteerForOOMKill() { _ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) }

type child struct {
	*link
	parser   *transform.Parser
	renderer *transform.Renderer
}

func (c *child) serveOne() error {
	var t task
	source, err := readMessage(withFiles{c.link}, &t)
	if err != nil {
		return err
	}
	if len(c.files) > 0 {
		// Mapping shares the page cache, so the source is never copied.
		mapped, err := unix.Mmap(c.files[0], 0, int(t.Offset+t.Length), unix.PROT_READ, unix.MAP_SHARED)
		_ = unix.Close(c.files[0])
		if c.files = nil; err != nil {
			return c.send(report{Failure: err.Error(), Usage: currentUsage()}, nil, nil)
		}
		defer func() { _ = unix.Munmap(mapped) }()
		source = mapped[t.Offset:]
	}

	job, err := c.prepare(t, source)
	if err != nil {
		r := report{Usage: currentUsage()}
		r.setError(err)
		return c.send(r, nil, nil)
	}
	var v verdict
	if err := c.send(report{Needs: job.Memory()}, nil, nil); err != nil {
		return err
	}
	if _, err := readMessage(c, &v); err != nil || !v.Proceed {
		return err
	}

	result, err := job.Run()
	r := report{Format: result.Format, Width: result.Width, Height: result.Height, Path: result.Path, Took: result.Took}
	r.setError(err)
	if job.Memory() > largeRender {
		debug.FreeOSMemory()
	}
	r.Usage = currentUsage()
	return c.send(r, result.Bytes, nil)
}

func (c *child) prepare(t task, source []byte) (*transform.Job, error) {
	options, err := c.parser.Parse(t.Query)
	if err != nil {
		return nil, err
	}
	return c.renderer.Prepare(source, options, t.Accepted)
}

func currentUsage() (u usage) {
	u.Libvips, u.LibvipsPeak = transform.LibvipsMemory()
	// Shared pages are libraries and the mapped source, which a new worker would not save.
	var total, resident, shared int64
	if text, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(text), &total, &resident, &shared)
		u.Resident = (resident - shared) * int64(os.Getpagesize())
	} else if r := (unix.Rusage{}); unix.Getrusage(unix.RUSAGE_SELF, &r) == nil {
		u.Resident = r.Maxrss // macOS gives only the peak, in bytes
	}
	return u
}
