package proxy

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/cache"
	"github.com/refract/refract/internal/fault"
)

// lookForHangUp is also how long a render goes on for a client that has closed only its own half.
const lookForHangUp = 200 * time.Millisecond

// errHungUp has nginx's status for it, which only the log and the metrics see.
var errHungUp = fault.New(499, "client_closed_request", "the client hung up before its image was rendered")

// sharedRenders shares each render among those who wait for it, and cancels it when the last has gone.
type sharedRenders struct {
	mutex   sync.Mutex
	open    map[string]*sharedRender
	made    int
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
	d := all.open[key]
	if d == nil {
		all.made++
		wanted, cancel := context.WithCancel(ctx)
		d = &sharedRender{strconv.Itoa(all.made), 0, func() (rendered, error) { return work(wanted) }, cancel}
		all.open[key] = d
	}
	d.waiters++
	all.mutex.Unlock()
	defer all.leave(key, d)

	flight := all.flights.Join(d.flight, d.work)
	for {
		period, cancel := context.WithTimeout(context.Background(), lookForHangUp)
		r, finished, err := flight.Wait(period.Done())
		cancel()
		switch {
		case finished:
			return r, err
		case hasHungUp(client):
			return r, errHungUp
		}
	}
}

func (all *sharedRenders) leave(key string, d *sharedRender) {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if d.waiters--; d.waiters == 0 {
		delete(all.open, key)
		d.cancel()
	}
}

// hasHungUp peeks at the connection, as fasthttp gives no signal.
func hasHungUp(client *fasthttp.RequestCtx) (gone bool) {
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
