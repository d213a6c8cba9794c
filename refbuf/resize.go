package refbuf

import (
	"fmt"
	"math"
	"runtime"
)

// Each way of making room copies at most slideRatio bytes for each that it gains, or else
// no more than cheapSlide in all. So writing takes constant time for each byte, amortised.
const (
	slideRatio = 8
	cheapSlide = 512
)

func worthSliding(gain, kept int) bool { return gain >= kept/slideRatio || kept <= cheapSlide }

// plus returns a+b, or the largest int. Two sizes can overflow 32 bits.
func plus(a, b int) int { return a + min(b, math.MaxInt-a) }

// Grow makes room for n more bytes, so that writing them cannot fail.
func (b *Buf) Grow(n int) error {
	switch s := b.live(); {
	case n < 0:
		return checkLength("length", n, s.max)
	case s.readOnly:
		return ErrReadOnly
	case n > s.room():
		if err := b.makeRoom(n, n); err != nil {
			return err
		}
	}
	s := b.state
	s.usage.promised = max(s.usage.promised, s.writeOffset()+int64(n))
	return nil
}

// kept returns how many bytes must survive growth: those from the mark, or else
// from the reader.
func (s *state) kept() int {
	if s.mark != noMark {
		return len(s.data) - s.mark
	}
	return len(s.data) - s.reader
}

// owner reports whether s is the buffer that acquired its storage, and not a view.
func (s *state) owner() bool { return s.store != nil && s == &s.store.state }

// exclusive reports whether s may overwrite its storage unseen.
func (s *state) exclusive() bool { return s.owner() && s.store.alone() }

// capacity returns how long data can become where it is.
func (s *state) capacity() int {
	if !s.owner() || s.fenced {
		return cap(s.data)
	}
	return min(len(s.store.memory)-s.start, s.store.capacity(), s.max)
}

func (s *state) allocator() *Allocator {
	if s.store == nil {
		return &std
	}
	return s.store.from
}

// setRoom lets the fast path write at least n more bytes, or all that the capacity allows.
func (s *state) setRoom(n int) {
	if !s.owner() {
		return
	}
	limit := s.capacity()
	if s.usage.watched {
		limit = min(limit, max(plus(plus(len(s.data), n), reviewStep), s.reserved))
	}
	s.data = s.store.memory[s.start : s.start+len(s.data) : s.start+limit]
}

// makeRoom gives a writable buffer room for at least least bytes, and if it has to move
// them anyway, for most.
func (b *Buf) makeRoom(least, most int) error {
	s := b.state
	kept := s.kept()
	if least > s.max-kept {
		return fmt.Errorf("%w: %d more bytes beside %d, with a maximum capacity of %d", ErrTooLarge, least, kept, s.max)
	}
	most = min(most, s.max-kept)
	if s.usage.watched {
		b.review(most, false)
		s = b.state
	}
	s.fenced = s.fenced && !s.exclusive()
	if least > s.capacity()-len(s.data) && !s.advance(least) {
		if err := b.relocate(kept+least, s.wanted(most)); err != nil {
			return err
		}
	}
	b.state.setRoom(most)
	return nil
}

// advance makes room for n bytes without copying, in a buffer whose memory goes on after
// its maximum or its share of the budget. It drops the bytes that are not kept.
func (s *state) advance(n int) bool {
	if !s.owner() || s.fenced || n > len(s.store.memory)-s.start-len(s.data) || !s.store.stretch(s.kept()+n) {
		return false
	}
	s.dropFront(len(s.data) - s.kept())
	return true
}

// wanted returns the size of storage that suits the kept bytes and n more.
func (s *state) wanted(n int) int {
	kept := s.kept()
	want := plus(kept, max(n, kept)) // room for as much again
	if s.owner() && !s.store.alone() {
		// Views keep the old storage, and will keep the next. If that fitted n exactly,
		// a reader that fills little of what it reserves would leave one behind each time.
		want = plus(want, min(n, len(s.store.memory)))
	}
	if queue := s.writeOffset() > int64(kept); queue && s.max-kept < kept/4 {
		return min(want, plus(s.max, s.max/4)) // nearly full for good, so it needs memory to advance in
	}
	return min(want, s.max)
}

// relocate puts the kept bytes at the start of a capacity of want, or failing that of at
// least need: in place, or in other storage. Views stay behind on the old, unharmed.
func (b *Buf) relocate(need, want int) error {
	s, a := b.state, b.state.allocator()
	budget, own := &a.books().budget, 0 // own is the capacity that a move would give back
	if s.exclusive() {
		if own = s.store.capacity(); want <= own {
			s.moveTo(s)
			return nil
		}
	}
	size, pool := a.fit(want)
	if _, ok := budget.charge(size, size, 0); ok {
		return b.moveInto(a.take(size, size, pool))
	}

	if need > own {
		own = 0 // growth needs the old and the new capacity at once
	} else if kept := s.kept(); own > 0 && worthSliding(len(s.store.memory)-kept, kept) {
		s.moveTo(s)
		return nil
	}
	// The capacity is what the budget has left. If that is barely enough, the memory goes on
	// for a little after it, or each further byte would cost another move.
	capacity, ok := budget.charge(need, want, own)
	if !ok {
		return budget.refusal(need)
	}
	return b.moveInto(a.take(a.unpooledSize(max(capacity, plus(need, need/slideRatio))), capacity, nil))
}

// moveInto moves b to the result of a take.
func (b *Buf) moveInto(store *storage, err error) error {
	if err != nil {
		return err
	}
	s, to := b.state, &store.state
	s.usage.watched = len(store.memory) > large
	s.moveTo(to)
	b.state = to
	s.passHandles(to)
	s.close()
	return nil
}

// moveTo puts the kept bytes at the start of the storage of to, which may be s.
func (s *state) moveTo(to *state) {
	s.dropFront(len(s.data) - s.kept())
	to.data, to.cursors = to.store.memory[:copy(to.store.memory, s.data)], s.cursors
	to.start, to.fenced = 0, false
	to.setRoom(0)
	if to.store.lent.Load() != 0 {
		to.store.lent.Store(0)
	}
	runtime.KeepAlive(s)
}

// dropFront forgets the first n bytes of data.
func (s *state) dropFront(n int) {
	s.data = s.data[n:]
	s.base += int64(n)
	s.start += n
	s.reader -= n
	s.reserved = 0
	if s.mark != noMark {
		s.mark -= n
	}
}
