package proxy

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
)

// disconnectPoll is how often a waiting request checks its connection.
// It is also how long a render goes on for a client that has closed only its own half.
const disconnectPoll = 200 * time.Millisecond

// errDisconnected has nginx's status for it, which only the log and the metrics see.
var errDisconnected = fault.New(499, "client_closed_request", "the client disconnected before its image was rendered")

// sharedRenders shares each render among those who wait for it, and cancels it when the last has gone.
type sharedRenders struct {
	mutex   sync.Mutex
	open    map[string]*sharedRender
	flights cache.Group[rendered]
}

type sharedRender struct {
	// flight is new with each shared render, so that nobody joins a render that is being cancelled.
	flight  string
	waiters int
	work    func() (rendered, error)
	cancel  context.CancelFunc
}

// await runs work with a context derived from the first caller's.
func (all *sharedRenders) await(
	ctx context.Context, key string, client *fasthttp.RequestCtx, work func(context.Context) (rendered, error),
) (rendered, error) {
	all.mutex.Lock()
	shared := all.open[key]
	if shared == nil {
		wanted, cancel := context.WithCancel(ctx)
		shared = &sharedRender{rand.Text(), 0, func() (rendered, error) { return work(wanted) }, cancel}
		all.open[key] = shared
	}
	shared.waiters++
	all.mutex.Unlock()
	defer all.leave(key, shared)

	flight := all.flights.Join(shared.flight, shared.work)
	for {
		period, cancel := context.WithTimeout(context.Background(), disconnectPoll)
		r, finished, err := flight.Wait(period.Done())
		cancel()
		switch {
		case finished:
			return r, err
		case hasDisconnected(client):
			return r, errDisconnected
		}
	}
}

func (all *sharedRenders) leave(key string, shared *sharedRender) {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if shared.waiters--; shared.waiters == 0 {
		delete(all.open, key)
		shared.cancel()
	}
}

// hasDisconnected peeks at the connection, as fasthttp gives no signal.
func hasDisconnected(client *fasthttp.RequestCtx) (gone bool) {
	if client == nil {
		return false
	}
	conn, isSocket := client.Conn().(syscall.Conn)
	if !isSocket {
		return false
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	_ = raw.Control(func(fd uintptr) {
		n, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
		gone = n == 0 && err == nil || errors.Is(err, syscall.ECONNRESET)
	})
	return gone
}
