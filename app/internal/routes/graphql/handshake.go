package graphql

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
)

// handshake is as much of net/http's response as accepting a socket takes, and then the socket's connection.
type handshake struct {
	net.Conn
	header  http.Header
	isSent  bool
	closing sync.Once
	closed  chan struct{}
}

func newHandshake(conn net.Conn) *handshake {
	return &handshake{Conn: conn, header: http.Header{}, closed: make(chan struct{})}
}

func (h *handshake) Header() http.Header { return h.header }

func (h *handshake) WriteHeader(status int) {
	if h.isSent {
		return
	}
	h.isSent = true
	var head strings.Builder
	fmt.Fprintf(&head, "HTTP/1.1 %d %s\r\n", status, http.StatusText(status))
	_ = h.header.Write(&head)
	_, _ = h.Write([]byte(head.String() + "\r\n"))
}

func (h *handshake) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return h, bufio.NewReadWriter(bufio.NewReader(h), bufio.NewWriter(h)), nil
}

func (h *handshake) Close() error {
	defer h.closing.Do(func() { close(h.closed) })
	return h.Conn.Close()
}
