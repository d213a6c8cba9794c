package refbuf

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

// Handles are never reused, and allocating one would take as long as all the rest of a small
// buffer's life. So a state that is much used cuts them from a slab.
//
// The collector sees a slab as one object: a released handle that someone keeps also keeps
// a later one that is forgotten, and its storage. So only small storage without a budget
// has slabs, and a handle that the leak detector tracks is never in one.
const (
	// loneHandles is how many a state gives out before its first slab.
	loneHandles = 256

	// slabHandles fill 2 KiB. A larger slab would dwarf a small buffer.
	slabHandles = 85

	// maxSlabbed is the largest storage whose filling would not hide an allocation.
	maxSlabbed = 16 << 10
)

type handles struct {
	slab []Buf // never used
	lone int   // how many were given out, up to loneHandles
}

// handle returns a new handle for s.
func (s *state) handle() *Buf {
	return rt.InlineInner(func() *Buf {
		n := len(s.handles.slab) - 1
		if n < 0 {
			return s.handleSlow()
		}
		b := &s.handles.slab[n]
		s.handles.slab = s.handles.slab[:n]
		b.state = s
		return b
	})
}

func (s *state) handleSlow() *Buf {
	if s.handles.lone < loneHandles || !s.mayHaveSlab() {
		s.handles.lone = min(s.handles.lone+1, loneHandles)
		return s.loneHandle(nil)
	}
	slab := make([]Buf, slabHandles)
	s.handles.slab, slab[0].state = slab[1:], s
	return &slab[0]
}

func (s *state) loneHandle(t *leak.Tracker) *Buf {
	b := new(Buf)
	b.refs.tracker, b.state = t, s
	return b
}

func (s *state) mayHaveSlab() bool {
	return !s.owner() || !s.store.budgeted && len(s.store.memory) <= maxSlabbed
}

// passHandles follows a buffer's move from s. Its slab cannot stay, or the next user of s
// would keep the new storage reachable.
func (s *state) passHandles(to *state) {
	if to.mayHaveSlab() {
		s.handles.slab, to.handles.slab = to.handles.slab, s.handles.slab
	} else {
		s.handles = handles{} // the next users are likely to grow as large
	}
}
