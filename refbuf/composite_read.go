package refbuf

import (
	"fmt"
	"io"
	"net"
	"runtime"
)

// ReadAt implements [io.ReaderAt]. It moves no cursor.
func (c *Composite) ReadAt(p []byte, off int64) (n int, err error) {
	if c.Touch(""); off < c.start {
		return 0, fmt.Errorf("%w: offset %d, in a composite that holds %d to %d", ErrRange, off, c.start, c.end)
	}
	for i := c.after(min(off, c.end)); n < len(p); i++ {
		if i == len(c.parts) {
			err = io.EOF
			break
		}
		n += copy(p[n:], c.parts[i].from(off))
	}
	runtime.KeepAlive(c)
	return n, err
}

// Read implements [io.Reader].
func (c *Composite) Read(p []byte) (int, error) {
	n, err := c.ReadAt(p, c.reader)
	if c.reader += int64(n); n > 0 {
		err = nil
	}
	return n, err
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
		c.reader += int64(n)
	}
	return err
}

// WriteTo implements [io.WriterTo]. On a TCP or Unix connection it gathers the
// parts into one system call, as [net.Buffers] does.
func (c *Composite) WriteTo(w io.Writer) (int64, error) {
	if c.Len() == 0 {
		return 0, nil
	}
	parts := c.parts[c.after(c.reader):]
	vector := make(net.Buffers, len(parts))
	for i, p := range parts {
		vector[i] = p.from(c.reader)
	}
	if _, vectored := w.(net.Conn); !vectored {
		w = strictWriter{w}
	}
	c.mustNotBeLent()
	c.lent = true
	defer func() {
		c.lent = false
		c.freeIfDone()
	}()
	n, err := vector.WriteTo(w)
	c.Touch("") // panics if w has released c
	c.reader = min(c.reader+n, c.end)
	return n, err
}

// A strictWriter turns a short write into an error. Without one, net.Buffers would
// go on to the next part and leave a gap.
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
