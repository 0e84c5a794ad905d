package service

import (
	"fmt"
	"net"
	"runtime"
	"syscall"
	"testing"
)

// Listen returns a listener on a free loopback port, which closes with the test.
func Listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// FreeAddress returns a loopback address for a program that cannot pick its own.
// The address refuses connections until a program listens on it.
//
// On Linux, a socket stays bound to the address until the test ends, so the kernel gives the
// port to no parallel test. That socket does not listen, so a server can still bind the port.
func FreeAddress(t testing.TB) string {
	t.Helper()
	if runtime.GOOS != "linux" {
		listener := Listen(t)
		_ = listener.Close()
		return listener.Addr().String()
	}
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	check(err)
	syscall.CloseOnExec(socket)
	t.Cleanup(func() { _ = syscall.Close(socket) })
	check(syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	check(syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := syscall.Getsockname(socket)
	check(err)
	return fmt.Sprint("127.0.0.1:", bound.(*syscall.SockaddrInet4).Port)
}
