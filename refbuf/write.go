package refbuf

import (
	"bytes"
	"encoding/binary"
	"runtime"
	"strings"
	"unsafe"
)

// Write implements [io.Writer]. It writes all of p or, with an error, nothing.
func (b *Buf) Write(p []byte) (int, error) {
	if !b.fits(len(p)) {
		if b.wouldMove(unsafe.SliceData(p), len(p)) {
			p = bytes.Clone(p)
		}
		if err := b.Grow(len(p)); err != nil {
			return 0, err
		}
	}
	return appendTo(b.state, p), nil
}

// WriteString implements [io.StringWriter], as Write does.
func (b *Buf) WriteString(text string) (int, error) {
	if !b.fits(len(text)) {
		if b.wouldMove(unsafe.StringData(text), len(text)) {
			text = strings.Clone(text)
		}
		if err := b.Grow(len(text)); err != nil {
			return 0, err
		}
	}
	return appendTo(b.state, text), nil
}

// appendTo moves the writer last, since reading p can fault and the caller recover.
func appendTo[T []byte | string](s *state, p T) int {
	end := len(s.data) + len(p)
	copy(s.data[len(s.data):end], p)
	s.data = s.data[:end]
	return len(p)
}

// wouldMove reports whether making room for the n bytes at p might move or release them.
func (b *Buf) wouldMove(p *byte, n int) bool {
	return b.state != nil && n > b.state.room() && b.state.store.holds(p)
}

// WriteByte implements [io.ByteWriter].
func (b *Buf) WriteByte(c byte) error { return b.writeUint(binary.LittleEndian, 1, uint64(c)) }

// fits reports whether n more bytes, at least one, can be written with no more ado.
func (b *Buf) fits(n int) bool {
	return b.state != nil && uint(n-1) < uint(b.state.room()) && b.refs.tracker == nil
}

// room returns how many bytes the fast path can write. A read-only buffer has none.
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
