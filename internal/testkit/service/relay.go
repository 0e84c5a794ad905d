package service

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Fault is what a [Relay] does to the answers that pass through it.
type Fault int32

// The faults. Those that act mid-body let the first 64 KiB of each answer through.
const (
	NoFault Fault = iota
	Refuse
	Stall
	StallMidBody
	CutMidBody
)

// Relay is a TCP relay that puts network faults between two real programs.
type Relay struct {
	Address string
	fault   atomic.Int32
	// remaining counts the answers that the fault still strikes.
	remaining atomic.Int64
}

// StartRelay relays to a loopback address until the test ends.
func StartRelay(t testing.TB, target string) *Relay {
	t.Helper()
	var group sync.WaitGroup
	t.Cleanup(group.Wait)
	listener := Listen(t)
	r := &Relay{Address: listener.Addr().String()}
	group.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			group.Go(func() { r.relay(t.Context(), client, target) })
		}
	})
	return r
}

// Inject strikes every answer from now on.
func (r *Relay) Inject(f Fault) { r.InjectTimes(f, 1<<62) }

// InjectTimes strikes the next n answers.
func (r *Relay) InjectTimes(f Fault, n int64) {
	r.remaining.Store(n)
	r.fault.Store(int32(f))
}

func (r *Relay) relay(ctx context.Context, client net.Conn, target string) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = client.Close() })
	server, err := new(net.Dialer).DialContext(ctx, "tcp", target)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	var answered atomic.Int64
	go func() {
		defer hangUp()
		_, _ = io.Copy(writerFunc(func(p []byte) (int, error) {
			answered.Store(0)
			return server.Write(p)
		}), client)
	}()
	_, _ = io.Copy(writerFunc(func(p []byte) (int, error) {
		fault := Fault(r.fault.Load())
		midBody := answered.Add(int64(len(p))) > 64<<10
		tooEarly := fault >= StallMidBody && !midBody
		if fault == NoFault || tooEarly {
			return client.Write(p)
		}
		if usedUp := r.remaining.Add(-1) < 0; usedUp {
			return client.Write(p)
		}
		if fault == Stall || fault == StallMidBody {
			<-ctx.Done()
		}
		return 0, io.ErrClosedPipe
	}), server)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
