package recycler

import (
	_ "sync/atomic" // without a direct import, the compiler does not inline the methods of quiet's aliases

	"github.com/fastlocal-go/fastlocal/internal/idle"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// Stats describes a pool, or all pools. The fast paths count nothing.
type Stats struct {
	Made    uint64 // calls of New
	Dropped uint64 // objects refused by Keep, a limit or the admission ratio
	Caches  int    // caches in use now: those of processors, and the private ones of goroutines
}

var total struct{ made, dropped quiet.Uint64 }

// ReadStats returns the statistics of all pools together, since the program
// started. Caches includes those of package refbuf.
func ReadStats() Stats {
	return Stats{Made: total.made.Load(), Dropped: total.dropped.Load(), Caches: tiers.Caches()}
}

var (
	// perP is the policy of Get and Put.
	perP tiers.Policy

	// private is that of GetIn and PutIn.
	private = tiers.Policy{Private: true}

	// uncached replaces any other in check mode. No pool then has a cache, so the fast
	// paths fail without a test of the mode.
	uncached = tiers.Policy{Uncached: true}
)

// A store is the part that all kinds of pool share.
type store[T any] struct {
	tiers.Pool[T]
	idle          idle.Store[T] // in its place, for check mode and for the options of Typed
	made, dropped quiet.Uint64
}

// find takes a value from wherever there is one. A pool with options has no policy.
func (s *store[T]) find(policy *tiers.Policy) (v T, ok bool) {
	if policy != nil {
		if checking.Load() {
			policy = &uncached
		}
		if v, ok = s.Get(policy); ok {
			return v, true
		}
	}
	v, ok, err := s.idle.Get()
	if err != nil {
		panic(err)
	}
	return v, ok
}

// get is the slow path of Get, for Pool and Typed.
func (s *store[T]) get(policy *tiers.Policy, create func() T) T {
	v, ok := s.find(policy)
	if ok || create == nil {
		return v
	}
	s.make()
	if v = create(); checking.Load() {
		made(v)
	}
	return v
}

// put is the slow path of Put, for a pool without options.
func (s *store[T]) put(policy *tiers.Policy, v T) {
	if checking.Load() {
		s.idle.Put(v, nil, record[T])
	} else {
		s.Put(v, policy)
	}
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
