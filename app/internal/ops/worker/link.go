package worker

import (
	"errors"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// link is one end of the socket between the server and a worker.
type link struct {
	*net.UnixConn
	// files are the descriptors that have arrived and not been taken.
	files []int
}

// newLink takes over a socket.
func newLink(socket *os.File) (*link, error) {
	defer func() { _ = socket.Close() }()
	conn, err := net.FileConn(socket)
	if unixConn, ok := conn.(*net.UnixConn); ok {
		return &link{UnixConn: unixConn}, nil
	}
	return nil, errors.Join(errors.New("not a socket to a server"), err)
}

// send joins the pieces of the message's raw bytes.
func (l *link) send(message any, file *os.File, raw ...[]byte) error {
	length := 0
	for _, piece := range raw {
		length += len(piece)
	}
	head, err := encodeHead(message, length)
	if err != nil {
		return err
	}
	if file != nil {
		n, _, err := l.WriteMsgUnix(head, unix.UnixRights(int(file.Fd())), nil)
		if err != nil {
			return err
		}
		head = head[n:]
	}
	if len(head)+length > 0 {
		_, err = new(append(net.Buffers{head}, raw...)).WriteTo(l.UnixConn)
	}
	return err
}

// payload is a message's content, ready to be sent.
type payload struct {
	fileRange
	file *os.File
	raw  []byte
}

func payloadOf(content *io.SectionReader) payload {
	whole, offset, length := content.Outer()
	if file, onDisk := whole.(*os.File); onDisk {
		return payload{fileRange: fileRange{offset, length}, file: file}
	}
	raw := make([]byte, length)
	// Reading bytes that are in memory cannot fail.
	_, _ = content.ReadAt(raw, 0)
	return payload{raw: raw}
}

// withFiles reads from a link and keeps the descriptors that come along. The
// server reads without it, so a worker cannot hand it any.
type withFiles struct{ *link }

func (r withFiles) Read(p []byte) (int, error) {
	control := make([]byte, unix.CmsgSpace(4))
	n, controlLength, _, _, err := r.ReadMsgUnix(p, control)
	if err != nil {
		return 0, err
	}
	messages, _ := unix.ParseSocketControlMessage(control[:controlLength])
	for i := range messages {
		files, _ := unix.ParseUnixRights(&messages[i])
		r.files = append(r.files, files...)
	}
	if n == 0 {
		return 0, io.EOF
	}
	return n, nil
}
