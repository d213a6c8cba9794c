package refbuf

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"runtime"
)

// minRead is the least room that ReadFrom asks for when it must grow.
const minRead = 512

// Write implements [io.Writer]. It writes all of p or, with an error, nothing.
func (b *Buf) Write(p []byte) (int, error) {
	s := b.state
	if !b.fits(len(p)) {
		if s != nil && len(p) > s.room() && s.store.holds(p) { // growing would move or release it
			p = bytes.Clone(p)
		}
		if err := b.Grow(len(p)); err != nil {
			return 0, err
		}
		s = b.state
	}
	copy(s.extend(len(p)), p)
	runtime.KeepAlive(s)
	return len(p), nil
}

// WriteString implements [io.StringWriter], as Write does.
func (b *Buf) WriteString(text string) (int, error) {
	if !b.fits(len(text)) {
		if err := b.Grow(len(text)); err != nil {
			return 0, err
		}
	}
	s := b.state
	copy(s.extend(len(text)), text)
	runtime.KeepAlive(s)
	return len(text), nil
}

// WriteByte implements [io.ByteWriter].
func (b *Buf) WriteByte(c byte) error { return b.writeUint(binary.LittleEndian, 1, uint64(c)) }

// fits reports whether n more bytes, at least one, can be written with no more ado.
func (b *Buf) fits(n int) bool {
	return b.state != nil && uint(n-1) < uint(b.state.room()) && b.refs.tracker == nil
}

// room returns how many bytes fit after the writer. A read-only buffer has none.
func (s *state) room() int { return cap(s.data) - len(s.data) }

// extend moves the writer past n bytes of room, and returns them to be filled.
func (s *state) extend(n int) []byte {
	end := len(s.data)
	s.data = s.data[:end+n]
	return s.data[end:]
}

// WriteAt implements [io.WriterAt]. It overwrites bytes that have been written,
// and moves no cursor. Views of those bytes see the change.
func (b *Buf) WriteAt(p []byte, off int64) (int, error) {
	s := b.live()
	if s.readOnly {
		return 0, ErrReadOnly
	}
	i, err := s.index(off, len(p))
	if err != nil {
		return 0, err
	}
	n := copy(s.data[i:], p)
	runtime.KeepAlive(s)
	return n, nil
}

// Reserve returns n bytes of room after the writer, to fill and then Commit. They
// show nothing of the memory's earlier users. The slice is valid as that of Bytes.
func (b *Buf) Reserve(n int) ([]byte, error) {
	if err := b.Grow(n); err != nil {
		return nil, err
	}
	return b.state.store.expose(b.state.reserve(n)), nil
}

func (s *state) reserve(n int) []byte {
	start, end := len(s.data), len(s.data)+n
	if end > s.reserved {
		clear(s.data[max(start, s.reserved):end])
		s.reserved = end
	}
	return s.data[start:end:end]
}

// Commit moves the writer past n bytes of the room that Reserve returned.
func (b *Buf) Commit(n int) error {
	s := b.live()
	err := checkLength("committed length", n, max(s.reserved-len(s.data), 0))
	if err == nil {
		s.extend(n)
	}
	return err
}

// ReadFrom implements [io.ReaderFrom]. If b reaches its maximum or the budget
// before r reports its end, b keeps what it has read and the error says so; no
// byte is taken from r that does not fit. To read a known length that may be
// exactly the maximum, use Reserve.
func (b *Buf) ReadFrom(r io.Reader) (total int64, err error) {
	if b.live().readOnly {
		return 0, ErrReadOnly
	}
	if r == io.Reader(b) {
		return 0, errSelf
	}
	for err == nil {
		if s := b.state; s.room() == 0 {
			if err := b.grow(max(min(minRead, s.max-s.kept()), 1)); err != nil {
				return total, endOr(r, err)
			}
		}
		var n int
		// Clearing no more than has been read so far keeps a short read cheap.
		n, err = b.readOnce(r, int(min(int64(b.state.room()), max(total, 8*minRead))))
		total += int64(n)
	}
	b.state.reserved = 0 // nothing is left to Commit
	if err == io.EOF {
		err = nil
	}
	return total, err
}

func (b *Buf) readOnce(r io.Reader, room int) (int, error) {
	s, end := b.state, b.WriteOffset()
	defer s.store.share().drop() // r might make b let go of the memory
	n, err := r.Read(s.reserve(room))
	switch {
	case b.live() != s || b.WriteOffset() != end || s.room() < room:
		return 0, errSelf
	case n < 0 || n > room:
		return 0, fmt.Errorf("%w: the reader reported %d of %d bytes", ErrRange, n, room)
	}
	s.extend(n)
	return n, err
}

// endOr returns nil if r admits to being at its end without giving up a byte, and
// otherwise err.
func endOr(r io.Reader, err error) error {
	if _, end := r.Read(nil); end == io.EOF {
		return nil
	}
	return err
}

// ReserveBetween is Reserve for a reader that takes what it is given. It returns the
// room that is left, up to most bytes. Only if that is less than least does b grow, for
// most bytes if its limits allow.
func (b *Buf) ReserveBetween(least, most int) ([]byte, error) {
	s := b.live()
	if err := checkLength("least length", least, most); err != nil {
		return nil, err
	}
	if s.room() >= least || b.Grow(most) != nil {
		if err := b.Grow(least); err != nil {
			return nil, err
		}
	}
	return b.Reserve(min(b.state.room(), most))
}
