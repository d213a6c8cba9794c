package refbuf

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"

	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

// ReadAt implements [io.ReaderAt]. It moves no cursor.
func (c *Composite) ReadAt(p []byte, off int64) (int, error) {
	if c.Touch(""); off < c.start {
		return 0, fmt.Errorf("%w: offset %d, in a composite that holds %d to %d", ErrRange, off, c.start, c.end)
	}
	first, _ := slices.BinarySearchFunc(c.parts, min(off, c.end)+1, func(p part, end int64) int { return cmp.Compare(p.end, end) })
	n := c.copyFrom(p, first, off)
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// copyFrom fills p with the bytes at off, which is in the part with index first.
func (c *Composite) copyFrom(p []byte, first int, off int64) (n int) {
	for i := first; i < len(c.parts) && n < len(p); i++ {
		n += copy(p[n:], c.parts[i].from(off))
	}
	runtime.KeepAlive(c)
	return n
}

// Read implements [io.Reader].
func (c *Composite) Read(p []byte) (int, error) {
	c.Touch("")
	n := c.copyFrom(p, c.next, c.reader)
	if c.skip(int64(n)); n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, nil
}

// ReadByte implements [io.ByteReader].
func (c *Composite) ReadByte() (byte, error) {
	var p [1]byte
	_, err := c.Read(p[:])
	return p[0], err
}

// Skip moves the reader past n bytes. Its errors are those of [Buf.Peek].
func (c *Composite) Skip(n int) error {
	err := checkUnread(n, c.Len())
	if err == nil {
		c.skip(int64(n))
	}
	return err
}

func (c *Composite) skip(n int64) {
	c.reader = min(c.reader+n, c.end)
	for c.next < len(c.parts) && c.parts[c.next].end <= c.reader {
		c.next++
	}
}

// AppendViews appends a read-only view of each part's unread bytes to dst, and returns the
// result. Each view has one reference. It moves no cursor.
func (c *Composite) AppendViews(dst []*Buf) []*Buf {
	c.Touch("")
	for _, p := range c.parts[c.next:] {
		dst = append(dst, newView(p.store.share(), p.from(c.reader), p.wrapped, maxCapacity, true))
	}
	return dst
}

// WriteTo implements [io.WriterTo]. On a TCP or Unix connection it gathers up to 1,024
// parts into each system call, as [net.Buffers] does. Any other writer, also one that
// embeds a connection, gets a Write for each part.
func (c *Composite) WriteTo(w io.Writer) (total int64, err error) {
	if c.Len() == 0 {
		return 0, nil
	}
	c.mustNotBeLent()
	c.lent = true
	defer func() {
		c.lent = false
		c.skip(total)
		c.freeIfDone()
	}()
	for parts, start := c.parts[c.next:], c.reader; err == nil && len(parts) > 0; {
		var n int64
		parts, n, err = writeSome(w, parts, start)
		total += n
		c.Touch("") // panics if w has released c
	}
	return total, err
}

// gathers reports whether w is a connection of package net. A type that embeds one is not:
// [net.Buffers] would write to the connection, and bypass that type's own Write.
func gathers(w io.Writer) bool {
	switch w.(type) {
	case *net.TCPConn, *net.UnixConn, *net.UDPConn, *net.IPConn:
		return true
	}
	return false
}

// writeSome makes one write of what follows off, so that a writer that takes little costs
// little. It returns the parts that it did not try.
func writeSome(w io.Writer, parts []part, off int64) (rest []part, written int64, err error) {
	if len(parts) == 1 || !gathers(w) {
		n, err := strictWriter{w}.Write(parts[0].from(off))
		return parts[1:], int64(n), err
	}
	vector := make(net.Buffers, min(len(parts), raw.MaxVector))
	for i := range vector {
		vector[i] = parts[i].from(off)
	}
	rest = parts[len(vector):]
	written, err = raw.WriteVector(w, vector)
	return rest, written, err
}

// A strictWriter turns a short write into an error, and refuses an impossible count.
type strictWriter struct{ io.Writer }

func (w strictWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if n < 0 || n > len(p) {
		return 0, fmt.Errorf("%w: the writer reported %d of %d bytes", ErrRange, n, len(p))
	}
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	return n, err
}
