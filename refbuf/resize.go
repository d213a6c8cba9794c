package refbuf

import (
	"fmt"
	"runtime"
)

// Grow makes room for n more bytes, so that writing them cannot fail.
func (b *Buf) Grow(n int) error {
	switch s := b.live(); {
	case n < 0:
		return checkLength("length", n, s.max)
	case s.readOnly:
		return ErrReadOnly
	case n <= s.room():
		return nil
	}
	return b.grow(n)
}

// kept returns how many bytes must survive growth: those from the mark, or else
// from the reader.
func (s *state) kept() int {
	if s.mark != noMark {
		return len(s.data) - s.mark
	}
	return len(s.data) - s.reader
}

// grow makes room for n bytes in a writable buffer, by sliding the kept bytes down or
// by moving them to other storage. Views stay behind on the old storage, unharmed.
func (b *Buf) grow(n int) error {
	s := b.state
	kept := s.kept()
	if n > s.max-kept {
		return fmt.Errorf("%w: %d more bytes beside %d, with a maximum capacity of %d", ErrTooLarge, n, kept, s.max)
	}
	// Room for as much again makes the copying linear overall.
	want := kept + min(max(n, kept), s.max-kept)
	err := b.relocate(kept, want)
	if err != nil && want > kept+n { // the budget may allow the bare need
		err = b.relocate(kept, kept+n)
	}
	return err
}

// relocate puts b's last kept bytes at the start of at least size bytes of storage.
func (b *Buf) relocate(kept, size int) error {
	s := b.state
	if s.exclusive() && size <= len(s.store.memory) {
		s.moveTo(s, kept)
		return nil
	}
	store, err := s.allocator().acquire(size, true)
	if err != nil {
		return err
	}
	to := &store.state
	s.moveTo(to, kept)
	// b's slab goes along, or s's next user would keep b's new storage reachable.
	b.state, s.handles, to.handles = to, to.handles, s.handles
	s.close()
	return nil
}

// moveTo puts the last n bytes at the start of the storage of to, which may be s.
func (s *state) moveTo(to *state, n int) {
	dropped, memory := len(s.data)-n, to.store.memory
	copy(memory, s.data[dropped:])
	to.data, to.cursors = memory[:n:min(len(memory), s.max)], s.cursors
	to.shift(dropped)
	runtime.KeepAlive(s)
}

// shift adjusts the cursors for the loss of data's first n bytes.
func (c *cursors) shift(n int) {
	c.base += int64(n)
	c.reader -= n
	c.reserved = 0
	if c.mark != noMark {
		c.mark -= n
	}
}

// exclusive reports whether s may overwrite its storage unseen.
func (s *state) exclusive() bool {
	return s.store != nil && s == &s.store.state && s.store.extra.Load() == 0
}

func (s *state) allocator() *Allocator {
	if s.store == nil {
		return &std
	}
	return s.store.from
}

// Compact discards the bytes that have been read, and the mark. Offsets stay.
func (b *Buf) Compact() {
	s := b.live()
	s.mark = noMark
	s.discard()
}

func (s *state) discard() {
	if s.exclusive() {
		s.moveTo(s, s.kept())
		return
	}
	s.data = s.data[s.reader:]
	s.shift(s.reader)
}

// Reset empties b, and starts its offsets at zero again. Views are unaffected.
func (b *Buf) Reset() {
	s := b.live()
	s.reader, s.mark = len(s.data), noMark
	s.discard()
	s.base = 0
}

// Truncate discards all but the first n unread bytes. Views are unaffected.
func (b *Buf) Truncate(n int) error {
	s := b.live()
	if err := checkLength("length", n, len(s.unread())); err != nil {
		return err
	}
	end := s.reader + n
	if s.exclusive() || end == len(s.data) {
		s.data = s.data[:end]
	} else {
		s.data = s.data[:end:end] // the next write moves away from the shared bytes
	}
	s.reserved = 0
	return nil
}
