package httpserver

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"testing"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/testkit/service"
)

func startEcho(t *testing.T) *Server {
	echo := func(ctx *fasthttp.RequestCtx) { ctx.SetBody(ctx.Path()) }
	s := New(service.Listen(t), echo, nil, time.Minute, slog.New(slog.DiscardHandler))
	go func() { _ = s.Serve() }()
	t.Cleanup(func() { _ = s.listener.Close(); s.idle.close() })
	return s
}

func connect(t *testing.T, s *Server) net.Conn {
	c, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// dial returns a connection that has had one answer.
func dial(t *testing.T, s *Server) net.Conn {
	c := connect(t, s)
	expectEcho(t, c, "GET /path HTTP/1.1\r\nHost: a\r\n\r\n")
	return c
}

func expectEcho(t *testing.T, c net.Conn, request string) {
	t.Helper()
	_, _ = io.WriteString(c, request)
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); string(body) != "/path" {
		t.Fatalf("got %s, %q", response.Status, body)
	}
}

func awaitParked(t *testing.T, s *Server, count int) {
	t.Helper()
	service.Eventually(t, "the idle connections have left fasthttp", func() bool { return s.idle.count() == count })
}

func TestIdleConnectionsTakeLittleMemoryAndStillWork(t *testing.T) {
	const count = 400
	memory := func() int64 {
		var stats runtime.MemStats
		// The second collection empties the pools of buffers.
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc + stats.StackInuse)
	}
	s, before := startEcho(t), memory()
	var open []net.Conn
	for range count {
		open = append(open, dial(t, s))
	}
	for range 2 {
		awaitParked(t, s, count)
		if each := (memory() - before) / count; each > 32<<10 {
			t.Errorf("each takes %d bytes", each)
		}
		for _, c := range open {
			expectEcho(t, c, "GET /path HTTP/1.1\r\nHost: a\r\n\r\n")
		}
	}
}

func TestManyNewConnectionsWaitWithoutBuffers(t *testing.T) {
	const surplus = 20
	s := startEcho(t)
	var last net.Conn
	for range manyConns + 1 + surplus {
		last = connect(t, s)
	}
	awaitParked(t, s, surplus)
	expectEcho(t, last, "GET /path HTTP/1.1\r\nHost: a\r\n\r\n")
}

func TestRequestThatArrivesSlowlyIsNotIdle(t *testing.T) {
	s := startEcho(t)
	slow := dial(t, s)
	_, _ = io.WriteString(slow, "GET /pa")
	dial(t, s)
	awaitParked(t, s, 1)
	expectEcho(t, slow, "th HTTP/1.1\r\nHost: a\r\n\r\n")
}

func TestIdleConnectionEndsWithItsClientOrTheServer(t *testing.T) {
	s := startEcho(t)
	leaving, staying := dial(t, s), dial(t, s)
	awaitParked(t, s, 2)
	_ = leaving.Close()
	awaitParked(t, s, 1)
	if err := s.Shutdown(t.Context()); err != nil {
		t.Error(err)
	}
	if _, err := staying.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}
