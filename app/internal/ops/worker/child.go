package worker

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/refract/refract/app/internal/ops/sandbox"
	"github.com/refract/refract/transform"
)

// Command is the argument that makes this binary a worker.
const Command = "worker"

const (
	socketDescriptor = 3
	sourceBufferSize = 12 << 20
	// memoryHeadroom is for what is mapped and hardly used, such as the stacks of a codec's threads.
	memoryHeadroom = 2 << 30
)

// Main runs a worker process until the server closes its socket.
func Main() error {
	l, err := newLink(os.NewFile(socketDescriptor, "server"))
	if err != nil {
		return fmt.Errorf("this command is for the server's own use: %w", err)
	}
	// A service manager signals the whole group, but a render must finish while the server drains.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP)
	go exitWithServer()
	raiseOOMScore()

	var s setup
	if _, err := readMessage(l, &s, fromServer); err != nil {
		return err
	}
	c := child{link: l, renderer: transform.NewRenderer(s.Config), buffer: make([]byte, sourceBufferSize), keep: s.Keep}
	// This opens /proc/self/statm, while files can still be opened.
	ready := report{Usage: currentUsage(), Gaps: sandbox.Everything("it is turned off")}
	if s.Confine {
		allowed := sandbox.Allowance{Readable: transform.FontPaths(), Memory: s.Memory + memoryHeadroom}
		ready.Gaps = sandbox.Confine(allowed)
	}
	err = l.send(ready, nil)
	for err == nil {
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

// raiseOOMScore makes Linux pick a worker, not the server, when memory runs out.
func raiseOOMScore() { _ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) }

type child struct {
	*link
	renderer *transform.Renderer
	// buffer also makes the heap look large, so it is collected less often than every render.
	buffer []byte
	// unused is what the job under way has left of it.
	unused []byte
	// keep is the memory that may stay resident between renders.
	keep int64
}

// errRefused ends a job that the server has refused or queued again.
var errRefused = errors.New("the server refused to let the job go on")

// brokenLink is an error after which no report can follow.
type brokenLink struct{ error }

func (c *child) serveOne() error {
	var t task
	raw, err := readMessage(withFiles{c.link}, &t, fromServer)
	if err != nil {
		return err
	}
	c.unused = c.buffer
	result, err := c.render(t, raw)
	if broken, isBroken := errors.AsType[brokenLink](err); isBroken {
		return broken.error
	}
	c.unused = nil
	used := currentUsage()
	if used.Resident > c.keep {
		releaseMemory()
		used = currentUsage()
	}
	if errors.Is(err, errRefused) {
		return nil
	}
	r := report{Result: result, Usage: used}
	r.Bytes = nil
	r.setError(err)
	return c.send(r, nil, result.Bytes)
}

func (c *child) render(t task, raw []byte) (result transform.Result, _ error) {
	source, err := c.content(t.fileRange, raw)
	if err != nil {
		return result, err
	}
	options, err := t.options()
	if err != nil {
		return result, err
	}
	job, err := c.renderer.Prepare(source, options, t.Accepted)
	if err != nil {
		return result, err
	}
	if name, makes := job.WorkingCopy(); t.HasDecodeCache && name != "" {
		stored, err := c.ask(report{Wants: name, Makes: makes})
		if err != nil {
			return result, err
		}
		if !job.UseWorkingCopy(stored) {
			// If the link has failed, the result's own message will tell.
			job.KeepWorkingCopies(func(name string, pieces [][]byte) { _ = c.send(report{Copy: name}, nil, pieces...) })
		}
	}
	memory, cost, hasBegun := t.Allowance, t.CostAllowance, false
	job.AdmitWith(func() (err error) {
		if needs, takes := job.Memory(), job.Cost(); needs > memory || takes > cost {
			memory, cost = max(memory, needs), max(cost, takes)
			_, err = c.ask(report{Needs: needs, Cost: takes, HasBegun: hasBegun})
		}
		hasBegun = true
		return err
	})
	return job.Run()
}

// ask returns the content of the server's reply.
func (c *child) ask(question report) ([]byte, error) {
	if err := c.send(question, nil); err != nil {
		return nil, brokenLink{err}
	}
	var answer reply
	raw, err := readMessage(withFiles{c.link}, &answer, fromServer)
	if err != nil {
		return nil, brokenLink{err}
	}
	if !answer.Proceed {
		return nil, errRefused
	}
	return c.content(answer.fileRange, raw)
}

// content reads a file that came with the last message into a buffer that is used
// again, which costs less than the page faults of mapping it.
func (c *child) content(s fileRange, raw []byte) ([]byte, error) {
	if len(c.files) == 0 {
		return raw, nil
	}
	file := os.NewFile(uintptr(c.files[0]), "content")
	defer func() { _ = file.Close() }()
	c.files = nil
	if s.Length > int64(len(c.unused)) {
		c.unused = make([]byte, s.Length)
	}
	content := c.unused[:s.Length:s.Length]
	c.unused = c.unused[s.Length:]
	_, err := file.ReadAt(content, s.Offset)
	return content, err
}

// statmFile is nil where there is no /proc, and reading it then yields nothing.
var statmFile = sync.OnceValue(func() *os.File {
	file, _ := os.Open("/proc/self/statm")
	return file
})

func currentUsage() (u usage) {
	u.Libvips, u.LibvipsPeak = transform.LibvipsMemory()
	// Shared pages are libraries, which a new worker would not save.
	var total, resident, shared int64
	var text [128]byte
	if n, _ := statmFile().ReadAt(text[:], 0); n > 0 {
		_, _ = fmt.Sscan(string(text[:n]), &total, &resident, &shared)
		u.Resident = (resident - shared) * int64(os.Getpagesize())
		return u
	}
	var r unix.Rusage
	if err := unix.Getrusage(unix.RUSAGE_SELF, &r); err == nil {
		u.Resident = r.Maxrss // macOS gives only the peak, in bytes
	}
	return u
}
