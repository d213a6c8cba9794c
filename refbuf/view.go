package refbuf

import (
	"fmt"
	"runtime"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// viewStates holds the states of buffers that have no storage of their own.
var viewStates tiers.Pool[*state]

var viewPolicy = tiers.Policy{Private: true}

// newView returns a buffer of p, which takes over one share of store.
func newView(store *storage, p []byte, wrapped, limit int, readOnly bool) *Buf {
	v := viewStates.PopOr(func() rt.Quick { return rt.QuickID() }, func() *state { //nolint:gocritic // only a literal is inlined
		return viewStates.TakeOr(true, newViewState)
	})
	v.store = store
	b := v.open(p[:len(p):len(p)], store != nil && (store.budgeted || store.direct))
	v.wrapped, v.max, v.readOnly = wrapped, limit, readOnly
	return b
}

func newViewState() *state {
	if v, ok := viewStates.Get(&viewPolicy); ok {
		return v
	}
	return new(state)
}

// Wrap returns a buffer whose unread bytes are p, without copying, with one
// reference. p never goes into a pool. Only WriteAt and the Set methods write to
// it: appending moves the buffer to pooled memory.
func Wrap(p []byte) *Buf {
	if len(p) > maxCapacity {
		panic(fmt.Errorf("%w: wrapping %d bytes, with a maximum capacity of %d", ErrTooLarge, len(p), maxCapacity))
	}
	return newView(nil, p, cap(p), maxCapacity, false)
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
	return newView(s.lend(to), p[from:to], s.wrapped, s.max, s.readOnly)
}

// ReadOnly returns a view of the unread bytes that refuses all writes, as do its
// own views.
func (b *Buf) ReadOnly() *Buf {
	s := b.live()
	p := s.unread()
	return newView(s.lend(len(p)), p, s.wrapped, s.max, true)
}

// lend returns a share of s's storage, for a holder of some of the next n unread bytes.
func (s *state) lend(n int) *storage {
	if s.owner() && len(s.store.memory) > large {
		end := int64(s.start + s.reader + n)
		for old := s.store.lent.Load(); old < end && !s.store.lent.CompareAndSwap(old, end); {
			old = s.store.lent.Load()
		}
	}
	return s.store.share()
}

// lentAfter reports whether others may see the memory after the first n bytes of data.
// Small storage keeps no record, since moving out of it costs little.
func (s *state) lentAfter(n int) bool {
	if s.exclusive() {
		s.store.lent.Store(0)
		return false
	}
	return !s.owner() || len(s.store.memory) <= large || s.store.lent.Load() > int64(s.start+n)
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
	rt.InlineInnerDo(func() {
		store := s.store
		if !s.owner() {
			s.closeView()
		}
		store.drop()
	})
}

func (s *state) closeView() {
	s.data, s.store = nil, nil
	if !tiers.Locked { // a state that is not reused orders nobody for the race detector
		viewStates.PushOr(func() rt.Quick { return rt.QuickID() }, s, func() { //nolint:gocritic // only a literal is inlined
			viewStates.GiveOr(s, func() { viewStates.Put(s, &viewPolicy) })
		})
	}
}
