package refio

import (
	"io"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// A Content reads a buffer's bytes as a file, without copying them first. It suits
// http.ServeContent and the body of a request. Its offset 0 is the first byte that was
// unread when it was opened, and it moves no cursor of the buffer.
//
// ReadAt, Size and Close may be called during any other call, as net/http does with Close.
type Content struct {
	section io.SectionReader
	bytes   counted
	closed  atomic.Bool
}

// counted is a Buf or a Composite that only its Content knows.
type counted interface {
	io.ReaderAt
	Len() int
	TryRetain() bool
	Release() bool
}

// Open returns the unread bytes of b as a Content. It takes over one reference, which
// Close releases.
func Open(b *refbuf.Buf) *Content {
	if b == nil {
		panic(errNil)
	}
	view := b.ReadOnly()
	b.Release()
	return newContent(view)
}

// OpenComposite is Open for a Composite.
func OpenComposite(c *refbuf.Composite) *Content {
	if c == nil {
		panic(errNil)
	}
	views, own := c.AppendViews(nil), refbuf.NewComposite()
	c.Release()
	if err := own.Add(views...); err != nil {
		panic(err) // they fitted into c
	}
	return newContent(own)
}

func newContent(bytes counted) *Content {
	return &Content{section: *io.NewSectionReader(bytes, 0, int64(bytes.Len())), bytes: bytes}
}

// hold keeps the bytes for the length of a read, unless c is closed.
func (c *Content) hold() bool {
	if c.bytes == nil {
		panic("refio: Content was not made by Open or OpenComposite")
	}
	return !c.closed.Load() && c.bytes.TryRetain()
}

// Read implements [io.Reader].
func (c *Content) Read(p []byte) (int, error) {
	if !c.hold() {
		return 0, ErrClosed
	}
	defer c.bytes.Release()
	return c.section.Read(p)
}

// ReadAt implements [io.ReaderAt].
func (c *Content) ReadAt(p []byte, off int64) (int, error) {
	if !c.hold() {
		return 0, ErrClosed
	}
	defer c.bytes.Release()
	return c.bytes.ReadAt(p, off)
}

// Seek implements [io.Seeker].
func (c *Content) Seek(offset int64, whence int) (int64, error) {
	if c.closed.Load() {
		return 0, ErrClosed
	}
	return c.section.Seek(offset, whence)
}

// Size returns the length in bytes, read or unread. It also works after Close.
func (c *Content) Size() int64 { return c.section.Size() }

// Close releases the bytes, and makes later reads return [ErrClosed]. It may be called
// again, and always returns nil.
func (c *Content) Close() error {
	if !c.closed.Swap(true) && c.bytes != nil {
		c.bytes.Release()
	}
	return nil
}
