package refio

import (
	"net"
	"os"
	"syscall"
)

// A socket is a connection that can be read and written without waiting.
type socket struct {
	conn net.Conn
	raw  syscall.RawConn
}

// isConn reports whether stream is one of package net's stream connections. A type that
// embeds one is not, because its own Read and Write must not be bypassed.
func isConn(stream any) bool {
	switch stream.(type) {
	case *net.TCPConn, *net.UnixConn:
		return true
	}
	return false
}

// socketOf returns stream's socket, or nil.
func socketOf(stream any) *socket {
	if !hasSockets || !isConn(stream) {
		return nil
	}
	raw, err := stream.(syscall.Conn).SyscallConn()
	if err != nil {
		return nil // the stream's own methods will report it
	}
	return &socket{conn: stream.(net.Conn), raw: raw}
}

// failure returns the error that the connection's own method would.
func (s *socket) failure(op string, errno error) error {
	local := s.conn.LocalAddr()
	return &net.OpError{Op: op, Net: local.Network(), Source: local, Addr: s.conn.RemoteAddr(), Err: os.NewSyscallError(op, errno)}
}
