package httpserver

import (
	"errors"
	"io"
	"net"
	"sync/atomic"
	"syscall"
	"time"
)

type listener struct {
	net.Listener
	timeout time.Duration
	close   func() error
}

func (l *listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &conn{Conn: withDirectCalls(c), timeout: l.timeout}, nil
}

func (l *listener) Close() error { return l.close() }

// conn times each piece of a response instead of the whole, so a large download
// on a slow line finishes and a stalled one does not.
type conn struct {
	net.Conn
	timeout time.Duration
	// lingers is set once a request has been refused before its end was read.
	lingers atomic.Bool
}

// Close first reads, within bounds, what a refused client still sends. Closing
// on unread bytes resets the connection, which can hide the refusal.
func (c *conn) Close() error {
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
