package refbuf

import (
	"fmt"
	"runtime"

	"github.com/fastlocal-go/fastlocal/recycler"
)

// viewStates holds the states of buffers that have no storage of their own.
var viewStates = recycler.Typed[*state]{New: func() *state { return new(state) }}

// Wrap returns a buffer whose unread bytes are p, without copying, with one
// reference. p never goes into a pool. Only WriteAt and the Set methods write to
// it: appending moves the buffer to pooled memory.
func Wrap(p []byte) *Buf {
	if len(p) > maxCapacity {
		panic(fmt.Errorf("%w: wrapping %d bytes, with a maximum capacity of %d", ErrTooLarge, len(p), maxCapacity))
	}
	return viewStates.Get().open(p[:len(p):len(p)])
}

// Slice returns a view of the unread bytes from index from up to to, without
// copying. It panics if the range is not within them.
//
// The view has cursors and a reference of its own, and stays valid when b grows or
// is released. As with a Go slice at its capacity, overwriting is shared with b,
// and appending moves the view to memory of its own.
func (b *Buf) Slice(from, to int) *Buf {
	s := b.live()
	p := s.unread()
	if from < 0 || from > to || to > len(p) {
		panic(fmt.Errorf("%w: Slice(%d, %d) of %d unread bytes", ErrRange, from, to, len(p)))
	}
	return s.view(p[from:to:to], s.readOnly)
}

// ReadOnly returns a view of the unread bytes that refuses all writes, as do its
// own views.
func (b *Buf) ReadOnly() *Buf {
	s := b.live()
	return s.view(s.unread(), true)
}

func (s *state) view(p []byte, readOnly bool) *Buf {
	v := viewStates.Get()
	v.store = s.store.share()
	b := v.open(p)
	v.max, v.readOnly = s.max, readOnly
	return b
}

// Clone returns a writable copy of the unread bytes, from the same allocator, with
// one reference. Like Get, it ignores the budget.
func (b *Buf) Clone() *Buf {
	s := b.live()
	p := s.unread()
	clone := s.allocator().Get(len(p))
	copy(clone.state.extend(len(p)), p)
	runtime.KeepAlive(s)
	return clone
}

// close ends a buffer's use of s.
func (s *state) close() {
	inlineClose(func() {
		store := s.store
		if store == nil || s != &store.state {
			s.closeView()
		}
		store.drop()
	})
}

// inlineClose is rt.Inline, for a body that is inlined into one of that.
func inlineClose(f func()) { f() }

func (s *state) closeView() {
	s.data, s.store = nil, nil
	viewStates.Put(s)
}
