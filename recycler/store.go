package recycler

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// Stats describes a pool, or all pools. The fast paths count nothing.
type Stats struct {
	Made    uint64 // calls of New
	Dropped uint64 // objects refused by Keep, a limit or the admission ratio
	Caches  int    // private caches in use now
}

var total struct{ made, dropped atomic.Uint64 }

// ReadStats returns the statistics of all pools together, since the program
// started. Caches includes those of package refbuf.
func ReadStats() Stats {
	return Stats{Made: total.made.Load(), Dropped: total.dropped.Load(), Caches: tiers.Caches()}
}

// objects is the policy of Pool and Typed. A private cache covers the working set
// of a loop, and is small because others cannot reach it while its owner waits.
var objects = tiers.Policy{Private: 32}

// checkedObjects replaces it for Put in check mode. Nothing then enters a private cache,
// so the fast paths need no test of the mode.
var checkedObjects tiers.Policy

// A store is the part that the three kinds of pool share.
type store[T any] struct {
	tiers.Pool[T]
	made, dropped atomic.Uint64
}

// get is the slow path of Pool and Typed.
func (s *store[T]) get(id rt.Quick, create func() T) T {
	v, ok := s.Get(id, &objects)
	if !ok && create != nil {
		s.make()
		v = create() // which may hand out an object that was put and dropped
	}
	if checking.Load() {
		checkGet(v)
	}
	return v
}

func (s *store[T]) put(id rt.Quick, v T) {
	policy := &objects
	if checking.Load() {
		checkPut(v)
		policy = &checkedObjects
	}
	s.Put(id, v, policy)
}

// make counts a new object, and returns how many came before it.
func (s *store[T]) make() uint64 {
	total.made.Add(1)
	return s.made.Add(1) - 1
}

func (s *store[T]) drop() {
	total.dropped.Add(1)
	s.dropped.Add(1)
}

func (s *store[T]) stats() Stats {
	return Stats{Made: s.made.Load(), Dropped: s.dropped.Load(), Caches: s.Caches()}
}
