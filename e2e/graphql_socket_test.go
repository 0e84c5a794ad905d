package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/golang-jwt/jwt/v5"
)

type graphQLSocket struct {
	*websocket.Conn
	t *testing.T
}

func (s *server) openSocket(token string) graphQLSocket {
	s.t.Helper()
	options := &websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}}
	conn, _, err := websocket.Dial(s.t.Context(), s.url+"/graphql", options) //nolint:bodyclose // it has none
	stopOn(s.t, err)
	s.t.Cleanup(func() { _ = conn.CloseNow() })
	g := graphQLSocket{conn, s.t}
	g.send(object{"type": "connection_init", "payload": object{"Authorization": "Bearer " + token}})
	expectMentions(s.t, g.next(), "connection_ack")
	return g
}

func (g graphQLSocket) send(message object) {
	stopOn(g.t, wsjson.Write(g.t.Context(), g.Conn, message))
}

func (g graphQLSocket) subscribe(id int, target string) {
	query := fmt.Sprintf("subscription { objectUpdated(id: %q) { name } }", target)
	g.send(object{"type": "subscribe", "id": fmt.Sprint(id), "payload": object{"query": query}})
}

// next returns a message that is not the end of an operation, or why there is none.
func (g graphQLSocket) next() string {
	ctx, cancel := context.WithTimeout(g.t.Context(), time.Minute)
	defer cancel()
	for {
		var message json.RawMessage
		if err := wsjson.Read(ctx, g.Conn, &message); err != nil {
			return err.Error()
		} else if !strings.Contains(string(message), `"complete"`) {
			return string(message)
		}
	}
}

func (g graphQLSocket) nextButEvents() string {
	message := g.next()
	for strings.Contains(message, `"next"`) && !strings.Contains(message, `"errors"`) {
		message = g.next()
	}
	return message
}

// fill takes all of a socket's subscriptions. The refusal of one more shows that they have begun.
func (g graphQLSocket) fill(target string) {
	for id := range 201 {
		g.subscribe(id, target)
	}
	expectMentions(g.t, g.nextButEvents(), "LIMIT_EXCEEDED", "200 subscriptions")
}

func TestSubscriptionCrossesNodesAsAnOrdinaryWrite(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	writer := f.add(f.redis.Address, "--graphql-bucket", "stock")
	reader := f.add(f.redis.Address, "--graphql-bucket", "stock")
	writer.mustGraphQL(maker, `mutation { saveObject(input: {id: "box", name: "Box"}) { id } }`)
	socket := reader.openSocket(bearer(colleague))
	socket.fill("box")
	writer.mustGraphQL(maker, `mutation { saveObject(input: {id: "box", name: "Crate"}) { id } }`)
	for message := ""; !strings.Contains(message, "Crate"); {
		if message = socket.next(); !strings.Contains(message, `"next"`) {
			t.Fatal(message)
		}
	}
	// Every release takes a write for one object's, and any other kind for a reason to revalidate everything.
	latest := f.redis.Client.XRevRangeN(t.Context(), "refract:changes", "+", "-", 1).Val()[0].Values
	if latest["v"] != "1" || latest["kind"] != "written" || latest["bucket"] != "" {
		t.Errorf("the stream has %v", latest)
	}
	_ = reader.Process.Process.Signal(syscall.SIGTERM)
	expectMentions(t, socket.nextButEvents(), "StatusGoingAway")
	if status := reader.ExitCode(t); status != 0 {
		t.Errorf("with a socket open, the node ended with %d", status)
	}
}

func TestSubscriptionNeedsRightsAndEndsWithItsToken(t *testing.T) {
	t.Parallel()
	s := startGraphQL(t, t.TempDir())
	s.mustGraphQL(maker, `mutation { saveObject(input: {id: "box", name: "Box"}) { id } }`)
	unauthorised := s.openSocket(bearer(outsider))
	for id, target := range []string{"box", "absent"} {
		unauthorised.subscribe(id, target)
		expectMentions(t, unauthorised.next(), "NOT_FOUND", "there is no such object")
	}
	claims := jwt.MapClaims{"sub": maker.subject, "exp": time.Now().Add(8 * time.Second).Unix()}
	token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
	socket := s.openSocket(token)
	socket.subscribe(1, "box")
	expectMentions(t, socket.next(), "UNAUTHENTICATED", "expired")
	expectMentions(t, socket.next(), "close")
}
