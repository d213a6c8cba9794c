// Package idle keeps the values of pools that must account for each one: those with an
// eviction callback, an exact limit or a lifetime, and all of them in check mode.
//
// Unlike package tiers it leaves no value out of other goroutines' reach, and none to
// the collector. The price is a lock for each operation.
package idle

import (
	"runtime"
	_ "sync/atomic" // without a direct import, the compiler does not inline the methods of quiet's aliases
	"time"
	"weak"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// A Store holds idle values. The zero value is empty and ready to use.
//
// Invariant: a value is in at most one list, a shard or the expired one, and whoever
// takes it out under that list's lock either returns it from Get or evicts it.
type Store[T any] struct{ anchor quiet.Pointer[anchor[T]] }

// An anchor is what only the Store points to, so it dies with the Store.
type anchor[T any] struct{ state *state[T] }

// Options are fixed by a Store's first Put. Each is optional.
type Options[T any] struct {
	OnEvict func(T)
	Max     int           // the most values
	KeepFor time.Duration // how long a value lasts, in place of two collections
}

type state[T any] struct {
	// Immutable.
	options Options[T]
	shards  []shard[T] // by P, to spread the locks
	anchor  weak.Pointer[anchor[T]]

	enrolled  quiet.Bool  // the store will be aged after the next collection
	cycles    quiet.Int64 // calls of Age
	lastSweep quiet.Int64 // with KeepFor, when a use last looked for expired values
	_         [64]byte
	count     quiet.Int64 // with Max: the values, and places promised to a Put
	misses    quiet.Int64 // since the last call of Age

	trend   trend
	expired expired[T]
}

func (s *Store[T]) load() *state[T] {
	if a := s.anchor.Load(); a != nil {
		return a.state
	}
	return nil
}

func (s *Store[T]) open(options Options[T]) *state[T] {
	if st := s.load(); st != nil {
		return st
	}
	st := new(state[T])
	a := quiet.New(anchor[T]{st})
	quiet.Store(&st.options, options)
	quiet.Store(&st.shards, make([]shard[T], runtime.GOMAXPROCS(0)))
	quiet.Store(&st.anchor, weak.Make(a))
	s.anchor.CompareAndSwap(nil, a)
	return s.load()
}

// Options returns the options of the first Put, and whether there has been one.
func (s *Store[T]) Options() (options Options[T], used bool) {
	if st := s.load(); st != nil {
		return st.options, true
	}
	return options, false
}

// home returns the shards, and the index of the caller's.
func (st *state[T]) home() ([]shard[T], int) {
	shards, own := st.shards, rt.ProcPin()
	rt.ProcUnpin()
	if own >= len(shards) {
		own %= len(shards)
	}
	return shards, own
}

// Put stores v, or at the limit evicts it and reports false. It calls reset once v has a
// place, and then seal; either may be nil. If one of them panics, v is still the caller's.
func (s *Store[T]) Put(v T, options Options[T], reset func(T), seal func(T) *quarantine.Seal) bool {
	st := s.open(options)
	e := entry[T]{value: v, since: st.tend()}
	if options.Max > 0 && !tiers.Charge(&st.count, 1, int64(options.Max)) {
		if seal != nil {
			e.seal = seal(v) // or a full pool would stop the clock that ripens its values
		}
		st.evict(e)
		return false
	}
	if reset != nil || seal != nil {
		e.seal = st.prepare(v, reset, seal)
	}
	shards, own := st.home()
	shards[own].push(e)
	if !st.enrolled.Load() && st.enrolled.CompareAndSwap(false, true) {
		tiers.Enrol(st)
	}
	return true
}

func (st *state[T]) prepare(v T, reset func(T), seal func(T) *quarantine.Seal) (s *quarantine.Seal) {
	unused := 1
	defer func() { st.uncount(unused) }()
	if reset != nil {
		reset(v)
	}
	if seal != nil {
		s = seal(v)
	}
	unused = 0
	return s
}

func (st *state[T]) uncount(n int) {
	if n > 0 && st.options.Max > 0 {
		st.count.Add(-int64(n))
	}
}

// Get takes the newest value, or of sealed values the oldest, once it is ripe. A sealed value
// comes only to the synctest bubble that put it, or to none. If it was written to while
// sealed, Get evicts it and returns the error.
func (s *Store[T]) Get() (v T, ok bool, err error) {
	st := s.load()
	if st == nil {
		return v, false, nil
	}
	now := st.tend()
	var unfit []entry[T] // evicted last, so that an OnEvict that puts cannot keep the search going
	shards, at := st.home()
	for left := len(shards); left > 0 && !ok && err == nil; {
		var e entry[T]
		if shards[at].stocked.Load() {
			e, ok = shards[at].pop()
		}
		if !ok {
			if left, at = left-1, at+1; at == len(shards) {
				at = 0
			}
			continue
		}
		st.uncount(1)
		if ok = !st.outlived(e.since, now); ok && e.seal != nil {
			if ok = e.seal.Bubble() == rt.Bubble(); ok {
				err = e.seal.Open()
			}
		}
		if ok = ok && err == nil; ok {
			v = e.value
		} else {
			unfit = append(unfit, e)
		}
	}
	if !ok {
		st.misses.Add(1)
	}
	st.evictAll(unfit)
	return v, ok, err
}

// Clear evicts every value, and returns when that is done, also for those that had expired.
func (s *Store[T]) Clear() {
	if st := s.load(); st != nil {
		all, _ := st.takeWhile(func(stamp) bool { return true })
		st.evictAll(append(all, st.expired.takeAll()...))
		st.expired.wait()
	}
}
