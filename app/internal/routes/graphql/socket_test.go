package graphql

import (
	"fmt"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/refract/refract/app/internal/sitetest"
	"github.com/refract/refract/internal/testkit/service"
)

type client struct {
	*websocket.Conn
	t *testing.T
}

// connect opens a socket, and sends its first message.
func (f fixture) connect(token string) client {
	options := &websocket.DialOptions{HTTPClient: f.Client, Subprotocols: []string{"graphql-transport-ws"}}
	conn, _, err := websocket.Dial(f.t.Context(), sitetest.Base+"/graphql", options) //nolint:bodyclose // Dial does
	if err != nil {
		f.t.Fatal(err)
	}
	f.t.Cleanup(func() { _ = conn.CloseNow() })
	c := client{conn, f.t}
	c.send("connection_init", "", map[string]string{"token": token})
	return c
}

func (c client) send(kind, id string, payload map[string]string) {
	c.t.Helper()
	message := map[string]any{"type": kind, "id": id, "payload": payload}
	if err := wsjson.Write(c.t.Context(), c.Conn, message); err != nil {
		c.t.Fatal(err)
	}
}

// next skips the messages that carry no result.
func (c client) next() (result, error) {
	for {
		var message struct {
			Type    string
			Payload result
		}
		if err := wsjson.Read(c.t.Context(), c.Conn, &message); err != nil || message.Type == "next" {
			return message.Payload, err
		}
	}
}

func TestEachMutationOnASocketCountsAgainstTheRateLimit(t *testing.T) {
	const burst = 3
	f := newFixture(t, fmt.Sprint("rate-limit: 0.0001\nrate-burst: ", burst))
	c := f.connect(f.Token(ann))
	for i := range burst + 2 {
		id := fmt.Sprint("thing", i)
		want := saved(id)
		if i >= burst {
			want = "RATE_LIMITED"
		}
		c.send("subscribe", id, map[string]string{"query": saving(id, "A")})
		if got, err := c.next(); err != nil || got.String() != want {
			t.Fatalf("mutation %d gave %s, %v; want %s", i, got, err, want)
		}
	}
	c.send("subscribe", "read", map[string]string{"query": "{ myObjects { id } }"})
	const want = `{"myObjects":[{"id":"thing0"},{"id":"thing1"},{"id":"thing2"}]}`
	if got, err := c.next(); err != nil || got.String() != want {
		t.Errorf("a read gave %s, %v", got, err)
	}
}

func TestSubscriptionGetsAChange(t *testing.T) {
	f := newFixture(t, "").withBox()
	c := f.connect(f.Token(colleague))
	c.send("subscribe", "1", map[string]string{"query": `subscription { objectUpdated(id: "box") { name } }`})
	events := make(chan string, 1)
	go func() {
		event, err := c.next()
		events <- fmt.Sprint(event, " ", err)
	}()
	// The protocol does not say when a subscription has begun, so the change is repeated.
	service.Eventually(t, "an event arrives", func() bool {
		f.expect(ann, saving("box", "Crate"), saved("box"))
		return len(events) > 0
	})
	if got := <-events; got != `{"objectUpdated":{"name":"Crate"}} <nil>` {
		t.Errorf("got %s", got)
	}
}

func TestSocketWithABadTokenIsClosedAsForbidden(t *testing.T) {
	if _, err := newFixture(t, "").connect("wrong").next(); websocket.CloseStatus(err) != closeForbidden {
		t.Errorf("got %v", err)
	}
}
