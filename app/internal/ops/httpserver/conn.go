package httpserver

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

type listener struct {
	net.Listener
	timeout time.Duration
	close   func() error
	idle    *idleConns
}

// Accept lets a new connection wait for its first request without buffers, if there are many.
func (l *listener) Accept() (net.Conn, error) {
	for {
		accepted, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		c := &conn{Conn: withDirectCalls(accepted), timeout: l.timeout, idle: l.idle}
		if !l.idle.isCrowded() || !l.idle.park(c, l.timeout) {
			return c, nil
		}
	}
}

func (l *listener) Close() error { return l.close() }

// conn times each piece of a response instead of the whole, so a large download
// on a slow line finishes and a stalled one does not.
type conn struct {
	net.Conn
	timeout time.Duration
	// lingers is set once a request has been refused before its end was read.
	lingers atomic.Bool

	idle *idleConns
	// isIdle is set between requests.
	isIdle atomic.Bool
	// mayPark is set once fasthttp has stopped waiting for the next request.
	mayPark   atomic.Bool
	closeOnce sync.Once
}

func (c *conn) Read(p []byte) (int, error) {
	isIdle := c.isIdle.Load()
	if isIdle && c.idle.isCrowded() {
		_ = c.SetReadDeadline(time.Now().Add(parkAfterIfMany))
	}
	n, err := c.Conn.Read(p)
	if isIdle && errors.Is(err, os.ErrDeadlineExceeded) {
		c.mayPark.Store(true)
	}
	return n, err
}

// Close leaves the socket open if the connection has only been idle.
func (c *conn) Close() (err error) {
	c.closeOnce.Do(func() {
		if !c.mayPark.Load() || !c.idle.park(c, idleTimeout-parkAfter) {
			err = c.closeSocket()
		}
	})
	return err
}

// closeSocket first reads, within bounds, what a refused client still sends. Closing
// on unread bytes resets the connection, which can hide the refusal.
func (c *conn) closeSocket() error {
	const most, longest = 1 << 20, time.Second
	if socket, can := c.Conn.(interface{ CloseWrite() error }); can && c.lingers.Swap(false) {
		_ = socket.CloseWrite()
		_ = c.SetReadDeadline(time.Now().Add(longest))
		_, _ = io.CopyN(io.Discard, c.Conn, most)
	}
	return c.Conn.Close()
}

func (c *conn) Write(p []byte) (written int, err error) {
	const piece = 256 << 10
	for written < len(p) && err == nil {
		_ = c.SetWriteDeadline(time.Now().Add(c.timeout))
		var n int
		n, err = c.Conn.Write(p[written:min(len(p), written+piece)])
		written += n
	}
	return written, err
}

// SyscallConn lets the proxy see that a client has hung up.
func (c *conn) SyscallConn() (syscall.RawConn, error) {
	if socket, isSocket := c.Conn.(syscall.Conn); isSocket {
		return socket.SyscallConn()
	}
	return nil, errors.ErrUnsupported
}
