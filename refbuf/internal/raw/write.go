package raw

import (
	"io"
	"net"
)

// MaxVector is the most slices that a system takes in one vectored write.
const MaxVector = 1024

// WriteVector writes parts to conn, a connection of package net, with one system call if
// that has room. It may change the elements of parts.
func WriteVector(conn io.Writer, parts net.Buffers) (int64, error) {
	ShowWrite(parts...)
	return parts.WriteTo(conn)
}
