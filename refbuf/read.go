package refbuf

import (
	"bytes"
	"errors"
	"io"
	"runtime"
)

// Bytes returns the unread bytes, without copying. The slice is valid until the
// next write, Grow, Reserve, Compact or Reset, or the last Release. Do not write
// through it if b is read-only.
func (b *Buf) Bytes() []byte {
	s := b.live()
	return s.store.expose(s.unread())
}

// Peek returns the next n bytes, as Bytes does, and leaves them unread. If there
// are fewer it returns [io.ErrUnexpectedEOF], or [io.EOF] if there are none.
func (b *Buf) Peek(n int) ([]byte, error) {
	s := b.live()
	if err := checkUnread(n, len(s.unread())); err != nil {
		return nil, err
	}
	return s.store.expose(s.unread()[:n:n]), nil
}

// Skip moves the reader past n bytes. Its errors are those of Peek.
func (b *Buf) Skip(n int) error {
	s := b.live()
	err := checkUnread(n, len(s.unread()))
	if err == nil {
		s.reader += n
	}
	return err
}

// checkUnread returns an error unless n bytes can be read out of have.
func checkUnread(n, have int) error {
	switch {
	case n < 0:
		return checkLength("length", n, have)
	case n <= have:
		return nil
	case have == 0:
		return io.EOF
	default:
		return io.ErrUnexpectedEOF
	}
}

// Read implements [io.Reader].
func (b *Buf) Read(p []byte) (int, error) {
	s := b.live()
	n := copy(p, s.unread())
	if s.reader += n; n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, nil
}

// ReadByte implements [io.ByteReader].
func (b *Buf) ReadByte() (byte, error) {
	s := b.live()
	if s.reader >= len(s.data) {
		return 0, io.EOF
	}
	c := s.data[s.reader]
	s.reader++
	runtime.KeepAlive(s)
	return c, nil
}

// ReadAt implements [io.ReaderAt]. It moves no cursor.
func (b *Buf) ReadAt(p []byte, off int64) (int, error) {
	s := b.live()
	if off >= s.base && off-s.base > int64(len(s.data)) {
		return 0, io.EOF
	}
	i, err := s.index(off, 0)
	if err != nil {
		return 0, err
	}
	n := copy(p, s.data[i:])
	runtime.KeepAlive(s)
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

var errSelf = errors.New("refbuf: a buffer cannot be copied into itself, or changed while it is being copied")

// WriteTo implements [io.WriterTo], with at most one call of Write.
func (b *Buf) WriteTo(w io.Writer) (int64, error) {
	s := b.live()
	if w == io.Writer(b) {
		return 0, errSelf
	}
	p := s.unread()
	if len(p) == 0 {
		return 0, nil
	}
	start := b.ReadOffset()
	defer s.store.share().drop() // w might make b let go of the memory
	n, err := strictWriter{w}.Write(p)
	if s = b.live(); b.ReadOffset() != start || n > len(s.unread()) {
		return int64(n), errSelf
	}
	s.reader += n
	return int64(n), err
}

// Mark remembers the reader's position, and keeps the bytes from there on.
func (b *Buf) Mark() {
	s := b.live()
	s.mark = s.reader
}

// Rewind moves the reader back to the mark, and removes the mark.
func (b *Buf) Rewind() error {
	s := b.live()
	if s.mark == noMark {
		return ErrNoMark
	}
	s.reader, s.mark = s.mark, noMark
	return nil
}

// Index returns how many unread bytes come before the first sep, or -1.
func (b *Buf) Index(sep []byte) int {
	s := b.live()
	defer runtime.KeepAlive(s)
	return bytes.Index(s.unread(), sep)
}

// IndexByte returns how many unread bytes come before the first c, or -1.
func (b *Buf) IndexByte(c byte) int {
	s := b.live()
	defer runtime.KeepAlive(s)
	return bytes.IndexByte(s.unread(), c)
}
