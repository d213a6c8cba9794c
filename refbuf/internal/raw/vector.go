package raw

import (
	"io"
	"net"
)

// WriteVector writes parts to conn, a connection of package net, with one system call if
// that has room. It may change the elements of parts.
func WriteVector(conn io.Writer, parts net.Buffers) (int64, error) {
	ShowWrite(parts...)
	return parts.WriteTo(conn)
}
