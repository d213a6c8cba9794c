package refbuf

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// A lastUser names the goroutine that pooled a state, for the race detector's sake.
//
// Nothing is promised between one goroutine's Release and another's Get, so an edge between
// them would hide races. Without one, reusing the memory would look like a race itself. So
// where the library is hidden from the detector, a goroutine reuses only what it pooled.
type lastUser struct{ id uint64 }

func (u *lastUser) record() {
	if rt.Race {
		quiet.Store(&u.id, rt.ID())
		rt.RaceRelease(u) // to the detector, each runtime cleanup with this id is a new goroutine
	}
}

// isCaller reports whether the caller may reuse the state, which it always may without -race.
func (u *lastUser) isCaller() bool {
	if quiet.Hidden && quiet.Load(&u.id) != rt.ID() {
		return false
	}
	rt.RaceAcquire(u)
	return true
}

// getUnordered is pool.Get, without its edge from the Put.
func getUnordered(pool *tiers.Pool[*storage], policy *tiers.Policy) (*storage, bool) {
	quiet.Begin()
	v, ok := pool.Get(rt.QuickID(), policy)
	quiet.End()
	return v, ok
}

// adopt returns s if the caller may reuse it, or else a new storage that takes over its account.
func (s *storage) adopt() *storage {
	if s.state.last.isCaller() {
		return s
	}
	o := quiet.Load(&s.origin)
	if o.account = s.disown(); !o.direct { // the detector does not watch direct memory
		o.memory = make([]byte, len(o.memory))
	}
	return o.storage()
}
