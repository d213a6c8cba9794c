package refio

import (
	"cmp"
	"errors"
	"fmt"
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

// mustBeStream panics if stream is one of package net's connections of datagrams.
func mustBeStream(caller string, stream any) {
	switch stream.(type) {
	case *net.UDPConn, *net.IPConn, *net.UnixConn:
		if name := network(stream.(net.Conn)); name != "unix" {
			panic(fmt.Sprintf("refio: %s needs a stream, not the datagrams of %s", caller, name))
		}
	}
}

// network returns the name of conn's network. Some systems give an unnamed Unix socket no address.
func network(conn net.Conn) string {
	if addr := cmp.Or(conn.LocalAddr(), conn.RemoteAddr()); addr != nil {
		return addr.Network()
	}
	return "unix"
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

// failure returns the error that the connection's own method would. The cause comes from
// a system call, or from raw, which has other names for its operations.
func (s *socket) failure(op string, cause error) error {
	if rawErr := (*net.OpError)(nil); errors.As(cause, &rawErr) {
		cause = rawErr.Err
	} else {
		cause = os.NewSyscallError(op, cause)
	}
	return &net.OpError{Op: op, Net: network(s.conn), Source: s.conn.LocalAddr(), Addr: s.conn.RemoteAddr(), Err: cause}
}
