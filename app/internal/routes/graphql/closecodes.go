package graphql

import (
	"context"
	"errors"
	"net/http"

	"github.com/99designs/gqlgen/graphql/handler/transport"
	"github.com/coder/websocket"
)

// acceptor makes sockets that close with "going away" at a shutdown. gqlgen would say "normal",
// at which a client connects again without waiting, finds nobody, and gives up.
type acceptor struct {
	lifetime context.Context //nolint:containedctx // the node's
}

type fullConn interface {
	transport.WebsocketConn
	transport.WebsocketReadLimiter
	transport.WebsocketReadDeadliner
}

type acceptedConn struct {
	fullConn
	acceptor
}

func (a acceptor) Accept(
	w http.ResponseWriter, r *http.Request, options transport.WebsocketAcceptOptions,
) (transport.WebsocketConn, error) {
	// Access rests on tokens, never on cookies, so any site may connect.
	fromAnySite := websocket.AcceptOptions{InsecureSkipVerify: true}
	conn, err := transport.CoderWebsocketImplementation{AcceptOptions: fromAnySite}.Accept(w, r, options)
	if err != nil {
		return nil, err
	}
	full, isFull := conn.(fullConn)
	if !isFull {
		return nil, errors.Join(errors.New("the socket takes no limit or deadline"), conn.Close())
	}
	return acceptedConn{full, a}, nil
}

func (c acceptedConn) WriteClose(code int, reason string) error {
	if c.lifetime.Err() != nil {
		return c.fullConn.WriteClose(int(websocket.StatusGoingAway), "the server is shutting down")
	}
	return c.fullConn.WriteClose(code, reason)
}
