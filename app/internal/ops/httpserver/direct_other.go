//go:build !linux

package httpserver

import "net"

func withDirectCalls(c net.Conn) net.Conn { return c }
