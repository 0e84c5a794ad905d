package graphql

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/valyala/fasthttp"
	"golang.org/x/time/rate"

	"github.com/refract/refract/app/internal/access"
	"github.com/refract/refract/internal/fault"
)

const (
	maxSockets = 10_000
	// A socket's reads are beyond the reach of the rate limit for requests.
	operationsASecond = 50
	initTimeout       = 10 * time.Second
	// pingEvery is below the minute after which nginx closes a silent connection.
	pingEvery = 25 * time.Second
	// closeGrace lets subscriptions say that their token has expired, before the socket closes.
	closeGrace = time.Second
	// closeForbidden is the protocol's code at which a client connects again, with a new token.
	closeForbidden = 4403
)

// sockets outlive their requests, so the node ends them itself.
type sockets struct {
	lifetime context.Context //nolint:containedctx // see above
	end      context.CancelFunc
	count    atomic.Int64
	// Each holds running for reading.
	running sync.RWMutex
}

func (s *sockets) close() {
	s.end()
	s.running.Lock()
	defer s.running.Unlock()
}

type socket struct {
	operations    *rate.Limiter
	subscriptions atomic.Int64
}

// upgrade hands the connection over to gqlgen, which speaks net/http.
func (a *api) upgrade(ctx *fasthttp.RequestCtx, c *caller) error {
	if a.sockets.count.Load() >= maxSockets {
		return fault.Overloaded("the server is at its limit of %d sockets", maxSockets)
	}
	request := &http.Request{Method: http.MethodGet, Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1}
	request.Header = http.Header{}
	for name, value := range ctx.Request.Header.All() {
		request.Header.Add(string(name), string(value))
	}
	c.onlyReads = false
	c.socket = &socket{operations: rate.NewLimiter(operationsASecond, 2*maxSubscriptions)}
	// fasthttp's own wrapper goes back to a pool while the library may still be closing it.
	conn := ctx.Conn()
	ctx.SetStatusCode(http.StatusSwitchingProtocols)
	ctx.HijackSetNoResponse(true)
	ctx.Hijack(func(net.Conn) { a.serveSocket(newHandshake(conn), request, c) })
	return nil
}

func (a *api) serveSocket(h *handshake, request *http.Request, c *caller) {
	a.sockets.count.Add(1)
	defer a.sockets.count.Add(-1)
	a.sockets.running.RLock()
	defer a.sockets.running.RUnlock()
	open, end := context.WithCancel(context.WithValue(a.sockets.lifetime, callerKey{}, c))
	// A client that does not answer the close frame must not hold a shutdown up.
	context.AfterFunc(open, func() { time.AfterFunc(closeGrace, func() { _ = h.Close() }) })
	transport.Websocket{
		Implementation:   acceptor{a.sockets.lifetime},
		InitFunc:         a.initSocket,
		InitTimeout:      initTimeout,
		PingPongInterval: pingEvery,
	}.Do(h, request.WithContext(open), a.executor)
	// The close frame is sent in the background.
	end()
	<-h.closed
}

// initSocket takes the token from the first message, as a browser cannot give a socket headers.
func (a *api) initSocket(
	ctx context.Context, payload transport.InitPayload,
) (context.Context, *transport.InitPayload, error) {
	c := callerOf(ctx)
	headers, _ := payload["headers"].(map[string]any)
	given := cmp.Or(payload.Authorization(), transport.InitPayload(headers).Authorization(), payload.GetString("token"))
	if words := strings.Fields(given); len(words) > 0 {
		who, err := a.Guard.Keys.Bearer(words[len(words)-1])
		if err != nil {
			err = fault.New(http.StatusUnauthorized, access.CodeBadToken, "%v", err)
		}
		c.set(who, err)
	}
	refusing := func(reason *fault.Error) context.Context {
		return transport.WithWebsocketCloseCode(transport.AppendCloseReason(ctx, reason.Message), closeForbidden)
	}
	if c.unidentified != nil {
		return refusing(fault.From(c.unidentified)), nil, c.unidentified
	}
	if c.who.Expires.IsZero() {
		return ctx, nil, nil
	}
	untilExpiry, cancel := context.WithDeadline(ctx, c.who.Expires.Add(closeGrace))
	context.AfterFunc(ctx, cancel)
	return untilExpiry, nil, nil
}
