package service

import (
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Fault is what a [FaultProxy] does to the responses that pass through it.
type Fault int32

// The faults. Those that act mid-body let the first 64 KiB of each response through.
const (
	NoFault Fault = iota
	Refuse
	Stall
	StallMidBody
	CutMidBody
)

// FaultProxy is a TCP proxy that puts network faults between two real programs.
type FaultProxy struct {
	Address string
	fault   atomic.Int32
	// remaining counts the responses that the fault still affects.
	remaining atomic.Int64
}

// StartFaultProxy forwards to a loopback address until the test ends.
func StartFaultProxy(t testing.TB, target string) *FaultProxy {
	t.Helper()
	var group sync.WaitGroup
	t.Cleanup(group.Wait)
	listener := Listen(t)
	r := &FaultProxy{Address: listener.Addr().String()}
	group.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			group.Go(func() { r.forward(t.Context(), client, target) })
		}
	})
	return r
}

// Inject applies a fault to every response from now on.
func (r *FaultProxy) Inject(f Fault) { r.InjectTimes(f, 1<<62) }

// InjectTimes applies a fault to the next n responses.
func (r *FaultProxy) InjectTimes(f Fault, n int64) {
	r.remaining.Store(n)
	r.fault.Store(int32(f))
}

func (r *FaultProxy) forward(ctx context.Context, client net.Conn, target string) {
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
