package refbuf

import (
	"bytes"
	"fmt"
	"io"
	"strings"
)

// minRead is the room that ReadFrom asks for when it must grow.
const minRead = 512

// Reserve returns n bytes of room after the writer, to fill and then Commit. They
// show nothing of the memory's earlier users. The slice is valid as that of Bytes.
func (b *Buf) Reserve(n int) ([]byte, error) { return b.ReserveBetween(n, n) }

// ReserveBetween is Reserve for a reader that takes what it is given. It returns the
// room that is left, up to most bytes. Only if that is less than least does b grow, for
// most bytes if its limits allow.
func (b *Buf) ReserveBetween(least, most int) ([]byte, error) {
	s := b.live()
	switch {
	case least < 0 || least > most:
		return nil, checkLength("length", least, max(most, 0))
	case s.readOnly:
		return nil, ErrReadOnly
	case most > s.room() || s.usage.watched:
		if err := b.makeRoom(least, most); err != nil {
			return nil, err
		}
		s = b.state
	}
	return s.store.expose(s.reserve(min(s.room(), most))), nil
}

func (s *state) reserve(n int) []byte {
	start, end := len(s.data), len(s.data)+n
	if end > s.reserved {
		clear(s.data[max(start, s.reserved):end])
	}
	s.reserved = max(s.reserved, end)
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
// exactly the maximum, use [io.CopyN] or Reserve.
func (b *Buf) ReadFrom(r io.Reader) (total int64, err error) {
	if b.live().readOnly {
		return 0, ErrReadOnly
	}
	if r == io.Reader(b) {
		return 0, errSelf
	}
	for err == nil {
		if s := b.state; s.capacity() == len(s.data) && exhausted(r) {
			break
		}
		if err = b.makeRoom(1, minRead); err != nil {
			err = endOr(r, err)
			break
		}
		var n int
		// Clearing no more than has been read so far keeps a short read cheap.
		n, err = b.readOnce(r, int(min(max(total, 8*minRead), maxCapacity)))
		total += int64(n)
	}
	s := b.live()
	s.reserved = 0 // nothing is left to Commit
	s.setRoom(0)
	if err == io.EOF {
		err = nil
	}
	return total, err
}

func (b *Buf) readOnce(r io.Reader, most int) (int, error) {
	s, end := b.state, b.WriteOffset()
	s.setRoom(most)
	room := min(s.room(), most)
	defer s.store.share().drop() // r might make b let go of the memory
	n, err := r.Read(s.reserve(room))
	switch {
	case b.live() != s || s.writeOffset() != end || s.reserved-len(s.data) < room:
		return 0, errSelf
	case n < 0 || n > room:
		return 0, fmt.Errorf("%w: the reader reported %d of %d bytes", ErrRange, n, room)
	}
	s.extend(n)
	return n, err
}

// exhausted reports whether r is known to be at its end, so that a full buffer need not
// grow to find that out. An empty Read would be no test: some readers answer all with EOF.
func exhausted(r io.Reader) bool {
	switch r := r.(type) {
	case *io.LimitedReader:
		return r.N <= 0 || exhausted(r.R)
	case *bytes.Reader, *bytes.Buffer, *strings.Reader, *Buf, *Composite:
		return r.(interface{ Len() int }).Len() == 0
	}
	return false
}

// endOr returns nil if r admits to being at its end without giving up a byte, and
// otherwise err.
func endOr(r io.Reader, err error) error {
	if _, end := r.Read(nil); end == io.EOF {
		return nil
	}
	return err
}
