package httpserver

import (
	"errors"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/valyala/fasthttp"
)

// fasthttp holds 64 KiB of buffers for a connection, even while the connection is idle. So fasthttp is
// told to give up on an idle connection soon, and the connection then waits here, without buffers.

const (
	// parkAfter is longer than the pauses between the requests of one page.
	parkAfter = time.Second
	// While fasthttp has over manyConns, they leave it sooner, or a burst of new ones would fill a small container.
	manyConns       = 512
	parkAfterIfMany = 50 * time.Millisecond
	// idleTimeout is above that of the usual load balancers, so they close first.
	idleTimeout = 2 * time.Minute
)

// idleConns holds the connections that wait for their next request.
type idleConns struct {
	server *fasthttp.Server

	mutex    sync.Mutex
	waiting  map[*conn]struct{}
	isClosed bool
	// running counts the connections that wait, or that have gone from here back to fasthttp.
	running sync.WaitGroup
}

// noteState lets a connection tell a timeout between requests from one within a request.
func noteState(c net.Conn, state fasthttp.ConnState) {
	if ours, isOurs := c.(*conn); isOurs {
		ours.isIdle.Store(state == fasthttp.StateIdle)
	}
}

func (all *idleConns) isCrowded() bool { return all.server.GetOpenConnectionsCount() > manyConns }

// park reports whether it has taken over a socket. It closes one that stays silent for the timeout.
func (all *idleConns) park(old *conn, timeout time.Duration) bool {
	// fasthttp still refers to the old value, and its shutdown may close that again.
	c := &conn{Conn: old.Conn, timeout: old.timeout, idle: all}
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if all.isClosed {
		return false
	}
	all.waiting[c] = struct{}{}
	_ = c.SetReadDeadline(time.Now().Add(timeout))
	all.running.Go(func() {
		hasRequest := awaitRequest(c)
		all.mutex.Lock()
		delete(all.waiting, c)
		all.mutex.Unlock()
		if hasRequest {
			_ = all.server.ServeConn(c)
		} else {
			_ = c.Close()
		}
	})
	return true
}

// awaitRequest reports whether bytes have arrived before the deadline. It leaves them unread.
func awaitRequest(c *conn) bool {
	raw, err := c.SyscallConn()
	if err != nil {
		return false
	}
	arrived := 0
	err = raw.Read(func(fd uintptr) (isDone bool) {
		var (
			first [1]byte
			errno error
		)
		arrived, _, errno = syscall.Recvfrom(int(fd), first[:], syscall.MSG_PEEK)
		return !errors.Is(errno, syscall.EAGAIN)
	})
	return err == nil && arrived > 0
}

func (all *idleConns) count() int {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	return len(all.waiting)
}

// close ends the connections that wait, and takes no more.
func (all *idleConns) close() {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	all.isClosed = true
	for c := range all.waiting {
		_ = c.SetReadDeadline(time.Now())
	}
}
