package httpserver

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// directConn reads and writes without telling Go's scheduler, which is safe as the socket never
// blocks. Otherwise a write that takes some microseconds has its processor handed to another thread.
type directConn struct {
	*net.TCPConn
	reading, writing transfer
}

func withDirectCalls(c net.Conn) net.Conn {
	socket, isSocket := c.(*net.TCPConn)
	if !isSocket {
		return c
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return c
	}
	d := &directConn{TCPConn: socket}
	d.reading = transfer{name: "read", call: syscall.SYS_READ, whenReady: raw.Read}
	d.writing = transfer{name: "write", call: syscall.SYS_WRITE, whenReady: raw.Write}
	d.reading.try, d.writing.try = d.reading.attempt, d.writing.attempt
	return d
}

func (d *directConn) Read(p []byte) (int, error) {
	n, err := d.reading.run(p)
	if n == 0 && err == nil && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (d *directConn) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = d.writing.run(p[written:])
		written += n
	}
	return written, err
}

// transfer is one direction of a connection, which one goroutine uses at a time.
type transfer struct {
	name      string
	call      uintptr
	whenReady func(func(fd uintptr) bool) error
	// try is attempt, made once so that a request allocates nothing.
	try func(fd uintptr) bool

	buffer []byte
	count  int
	errno  syscall.Errno
}

func (t *transfer) run(buffer []byte) (int, error) {
	t.buffer = buffer
	err := t.whenReady(t.try)
	t.buffer = nil
	switch {
	case err != nil:
		return 0, err
	case t.errno != 0:
		return 0, &net.OpError{Op: t.name, Net: "tcp", Err: os.NewSyscallError(t.name, t.errno)}
	}
	return t.count, nil
}

func (t *transfer) attempt(fd uintptr) (isDone bool) {
	for {
		first := unsafe.Pointer(unsafe.SliceData(t.buffer))
		count, _, errno := syscall.RawSyscall(t.call, fd, uintptr(first), uintptr(len(t.buffer)))
		if errno != syscall.EINTR {
			t.count, t.errno = int(count), errno
			return errno != syscall.EAGAIN
		}
	}
}
