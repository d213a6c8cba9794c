package raw

import (
	"cmp"
	"fmt"
	"io"
	"net"
)

// MaxVector is the most slices that a system takes in one vectored write.
const MaxVector = 1024

// Write is w.Write, but turns a short write into an error. For an impossible count it
// returns w's own error, or else one that wraps invalid.
func Write(w io.Writer, p []byte, invalid error) (int, error) {
	n, err := w.Write(p)
	if n < 0 || n > len(p) {
		return 0, cmp.Or(err, fmt.Errorf("%w: the writer reported %d of %d bytes", invalid, n, len(p)))
	}
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	return n, err
}

// WriteVector writes parts to conn, a connection of package net, with one system call if
// that has room. It may change the elements of parts.
func WriteVector(conn io.Writer, parts net.Buffers) (int64, error) {
	ShowWrite(parts...)
	return parts.WriteTo(conn)
}
