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

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Store holds idle values. The zero value is empty and ready to use.
//
// Invariant: a value is in at most one list, a shard or the expired one, and whoever
// takes it out under that list's lock either returns it from Get or evicts it.
type Store[T any] struct{ anchor quiet.Pointer[anchor[T]] }

// An anchor is what only the Store points to, so it dies with the Store.
type anchor[T any] struct{ state *state[T] }

// Options say what a Store keeps. Each is optional.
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

	registered quiet.Bool  // the store will be aged after the next collection
	cycles     quiet.Int64 // calls of Age
	lastSweep  quiet.Int64 // with KeepFor, when a use last looked for expired values
	_          [64]byte
	count      quiet.Int64 // with Max: the values, and places promised to a Put
	misses     quiet.Int64 // since the last call of Age

	trend   trend
	expired expired[T]
}

func (s *Store[T]) load() *state[T] {
	if a := s.anchor.Load(); a != nil {
		return a.state
	}
	return nil
}

// Open gives s its options, unless it has been opened or used before.
func (s *Store[T]) Open(options Options[T]) {
	if s.load() != nil {
		return
	}
	st := new(state[T])
	a := quiet.New(anchor[T]{st})
	quiet.Store(&st.options, options)
	quiet.Store(&st.shards, make([]shard[T], runtime.GOMAXPROCS(0)))
	quiet.Store(&st.anchor, weak.Make(a))
	s.anchor.CompareAndSwap(nil, a)
}

// Options returns the options, or nil before the first Open or Put.
func (s *Store[T]) Options() *Options[T] {
	if st := s.load(); st != nil {
		return &st.options
	}
	return nil
}

// home returns the index of the caller's shard.
func (st *state[T]) home() int {
	own := rt.ProcPin()
	rt.ProcUnpin()
	if own >= len(st.shards) {
		own %= len(st.shards)
	}
	return own
}

// Put stores v, or at the limit evicts it and reports false. It calls reset once v has a
// place, and then record; either may be nil. If one of them panics, v is still the caller's.
func (s *Store[T]) Put(v T, reset func(T), record func(T) *quarantine.Record) bool {
	st := s.load()
	if st == nil {
		s.Open(Options[T]{})
		st = s.load()
	}
	now := st.now()
	if old := st.sweep(now); len(old) > 0 {
		defer st.evictAll(old) // once v is safe from a callback that does not return
	}
	var held *quarantine.Record
	if st.options.Max > 0 && !st.reserve() {
		if record != nil {
			held = record(v) // count it anyway: held-back values are reused only after enough later Puts
		}
		st.evict(entry[T]{value: v, record: held})
		return false
	}
	if reset != nil || record != nil {
		held = st.prepare(v, reset, record)
	}
	st.shards[st.home()].push(v, now, held)
	if !st.registered.Load() && st.registered.CompareAndSwap(false, true) {
		aging.Register(st)
	}
	if st.expired.behind.Load() {
		runtime.Gosched()
	}
	return true
}

func (st *state[T]) prepare(v T, reset func(T), record func(T) *quarantine.Record) (s *quarantine.Record) {
	unused := 1
	defer func() { st.uncount(unused) }()
	if reset != nil {
		reset(v)
	}
	if record != nil {
		s = record(v)
	}
	unused = 0
	return s
}

// reserve counts one more value, unless that would pass the limit.
func (st *state[T]) reserve() bool {
	for n := st.count.Load(); n < int64(st.options.Max); n = st.count.Load() {
		if st.count.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func (st *state[T]) uncount(n int) {
	if n > 0 && st.options.Max > 0 {
		st.count.Add(-int64(n))
	}
}

// Get takes the newest value, or in check mode the oldest, once it is reusable. That
// comes only to the synctest bubble that put it, or to none. If it was written to since
// its Put, Get evicts it and returns the error.
func (s *Store[T]) Get() (v T, ok bool, err error) {
	st := s.load()
	if st == nil {
		return v, false, nil
	}
	now := st.now()
	if old := st.sweep(now); len(old) > 0 {
		st.evictAll(old)
		now = st.now()
	}
	home := st.home()
	if v, ok = st.shards[home].popFresh(st, now); ok {
		st.uncount(1)
		return v, true, nil
	}
	return st.search(home, now)
}

func (st *state[T]) search(at int, now stamp) (v T, ok bool, err error) {
	var unfit []entry[T] // evicted last, so that an OnEvict that puts cannot keep the search going
	defer func() { st.evictAll(unfit) }()
	for left := len(st.shards); left > 0 && err == nil && len(unfit) < maxEvictions; {
		e, found := st.shards[at].pop()
		if !found {
			left, at = left-1, (at+1)%len(st.shards)
			continue
		}
		st.uncount(1)
		if !st.outlived(e.since, now) && (e.record == nil || !e.record.Cancelled() && e.record.Bubble == rt.Bubble()) {
			if err = e.record.Reuse(); err == nil {
				e.put.Acquire()
				return e.value, true, nil
			}
		}
		unfit = append(unfit, e)
	}
	st.misses.Add(1)
	return v, false, err
}

// EvictReusable evicts the values that are no longer held back, in a Store whose values all have a record.
func (s *Store[T]) EvictReusable() {
	if st := s.load(); st != nil {
		reusable, _ := st.takeWhile(func(e *entry[T]) bool { return e.record.Reusable() })
		st.evictAll(reusable)
	}
}

// Clear evicts every value, and returns when that is done, also for those that had expired.
func (s *Store[T]) Clear() {
	if st := s.load(); st != nil {
		all, _ := st.takeWhile(func(*entry[T]) bool { return true })
		all = append(all, st.expired.takeAll()...)
		for i := range all {
			all[i].record.Unmark() // the caller may use the memory again
		}
		st.evictAll(all)
		st.expired.wait()
	}
}
