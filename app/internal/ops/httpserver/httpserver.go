// Package httpserver runs the public listener: fasthttp, with bounds on slow
// clients and a shutdown that drops no request.
package httpserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/internal/fault"
	"github.com/refract/refract/proxy"
)

const (
	// headerLimit leaves room for a long Referer and another site's cookies.
	headerLimit = 32 << 10
	// writeBuffer lets a thumbnail leave with its headers in one system call.
	writeBuffer = 32 << 10
	// lastRequests is how long a busy connection has to send the request whose answer closes it.
	lastRequests = 250 * time.Millisecond
)

// Server serves one listener.
type Server struct {
	server   fasthttp.Server
	listener *listener
	idle     idleConns
	draining atomic.Bool
}

// New returns a server that drops a client that stalls for clientTimeout. If
// refusesBody is true of a request with "Expect: 100-continue", it is handled without its body.
func New(
	on net.Listener, handle fasthttp.RequestHandler, refusesBody func(*fasthttp.RequestCtx) bool,
	clientTimeout time.Duration, log *slog.Logger,
) *Server {
	s := &Server{}
	s.idle = idleConns{server: &s.server, waiting: map[*conn]struct{}{}}
	s.listener = &listener{Listener: on, timeout: clientTimeout, close: sync.OnceValue(on.Close), idle: &s.idle}
	s.server = fasthttp.Server{
		Handler: func(ctx *fasthttp.RequestCtx) {
			handle(ctx)
			if s.draining.Load() {
				ctx.SetConnectionClose()
			}
		},
		ExpectHandler: func(ctx *fasthttp.RequestCtx) int {
			if !refusesBody(ctx) {
				// The checks have used up some of the client's time.
				_ = ctx.Conn().SetReadDeadline(time.Now().Add(clientTimeout))
				return http.StatusContinue
			}
			handle(ctx)
			return ctx.Response.StatusCode()
		},
		ErrorHandler:          answerMalformed,
		Logger:                debugLog{log},
		SecureErrorLogMessage: true,
		ReadBufferSize:        headerLimit,
		WriteBufferSize:       writeBuffer,
		ReadTimeout:           clientTimeout,
		IdleTimeout:           parkAfter,
		ConnState:             noteState,
		NoDefaultServerHeader: true,
		NoDefaultContentType:  true,
		// A body is read by the handler that wants it, after access is checked.
		StreamRequestBody:            true,
		DisablePreParseMultipartForm: true,
		MaxRequestBodySize:           8 << 10,
	}
	return s
}

// Serve returns when the listener is closed.
func (s *Server) Serve() error { return s.server.Serve(s.listener) }

// Shutdown refuses new connections and waits for the requests under way. Open
// connections are told to close rather than cut, as a request may be in transit.
func (s *Server) Shutdown(ctx context.Context) error {
	err := s.listener.Close()
	s.draining.Store(true)
	if s.server.GetOpenConnectionsCount() > 0 || s.idle.count() > 0 {
		time.Sleep(lastRequests)
	}
	s.idle.close()
	err = errors.Join(err, s.server.ShutdownWithContext(ctx))
	// fasthttp does not wait for a connection that was on its way back to it.
	ended := make(chan struct{})
	go func() {
		s.idle.running.Wait()
		close(ended)
	}()
	select {
	case <-ended:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func answerMalformed(ctx *fasthttp.RequestCtx, err error) {
	e := fault.New(http.StatusBadRequest, "bad_request", "the request is not valid HTTP")
	if _, tooLarge := errors.AsType[*fasthttp.ErrSmallBuffer](err); tooLarge {
		e = fault.New(http.StatusRequestHeaderFieldsTooLarge, "headers_too_large",
			"the URL and headers are over the limit of %d bytes", headerLimit)
	} else if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		e = fault.New(http.StatusRequestTimeout, "request_timeout",
			"the request did not arrive in time (client-timeout)")
	}
	if c, isOurs := ctx.Conn().(*conn); isOurs && e.Status != http.StatusRequestTimeout {
		c.lingers.Store(true)
	}
	proxy.WriteError(ctx, e)
}

// debugLog takes fasthttp's complaints, which are about clients and which any client can cause.
type debugLog struct{ log *slog.Logger }

func (l debugLog) Printf(format string, args ...any) {
	l.log.Debug("connection failed", "detail", fmt.Sprintf(format, args...))
}
