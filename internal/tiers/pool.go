// Package tiers is the mechanism behind fastlocal's pools. An idle value is in one of
// three tiers:
//
//   - a private cache, which belongs to one of a few busy goroutines (cache.go, table.go)
//     that sampling has found (sample.go);
//   - a magazine, a small stack that belongs to one P (magazine.go);
//   - a depot, a locked stack behind each magazine, from which any P may take (depot.go).
//
// Magazines and depots last from one garbage collection to the next (generation.go).
// Race builds have one locked stack in place of all three (locked.go).
package tiers

import (
	"cmp"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A Pool holds idle values. The zero value is empty and ready to use.
//
// The fast paths are TakeOr and GiveOr. Callers whose Policy has private caches try PopOr and
// PushOr before those. When the fast paths fail, callers go on to Get and Put.
type Pool[T any] struct {
	locked lockedPool[T]

	// Only the pool's users write these, never the ageing in the background: the user
	// may overwrite the struct that holds a Pool.
	active step.Pointer[entry[T]] // the first of cacheTable.active; set only if rt.Fast, and cleared by review
	core   step.Pointer[core[T]]
}

// The compiler passes on the bodies of imported functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Pool[int]

// A core is a Pool's state.
type core[T any] struct {
	current step.Pointer[generation[T]] // nil if unused since the last collection
	victim  step.Pointer[aging.Victim]
	table   step.Pointer[cacheTable[T]] // nil until a goroutine proves busy

	// mu guards the table, writes to current and victim, and the fields below.
	// It comes before a depot's lock, which comes before pinning.
	mu         step.Mutex
	registered bool    // the core will be aged after the next collection
	largest    uint8   // the most room in a magazine since the newest generation began
	magazines  account // of the current generation, those that have any room
}

// A Policy is what differs between kinds of pool.
type Policy struct {
	// Private lets busy goroutines earn private caches. Each holds as many values as Shared
	// allows, or without that as many as a magazine.
	Private bool

	// Shared is the most values in each P's magazine and depot together. Zero means no limit.
	Shared int

	// Uncached keeps Get and Put from giving any P a magazine.
	Uncached bool

	// Returns is the most values that may wait in a private cache's list for Return.
	Returns int

	// Unordered keeps the race detector from seeing a Put before the Get of its value.
	Unordered bool

	// Size is the bytes in each value. If it is zero, they are estimated from a value,
	// or from its Object if that is set.
	Size   int64
	Object func(value any) any

	// Budget, if set, is charged Size for each value that a private cache or a magazine
	// has room for, up to Limit.
	Budget *atomic.Int64
	Limit  int64
}

// ownCache returns the caller's private cache, or nil. It asks for no id where there is none.
func (p *core[T]) ownCache(policy *Policy) *cache[T] {
	if t := p.table.Load(); policy.Private && t.len() > 0 {
		return t.cacheOf(rt.ID())
	}
	return nil
}

// HasCache reports whether the caller has a private cache.
func (pool *Pool[T]) HasCache(policy *Policy) bool {
	p := pool.core.Load()
	return p != nil && p.ownCache(policy) != nil
}

// Get takes a value from wherever the caller can find one.
func (pool *Pool[T]) Get(policy *Policy) (v T, ok bool) {
	if Locked {
		return pool.locked.get()
	}
	p := pool.core.Load()
	if p == nil {
		return v, false
	}
	if c := p.ownCache(policy); c != nil {
		v, ok = c.pop()
		if c.activate(); ok {
			return v, true
		}
	}
	g, own := p.pin()
	m := g.magazine(own)
	if ok = m.n > 0; ok {
		m.n--
		v = take(&m.slots[m.n])
	}
	sample := policy.Private && m.sampleGet()
	room, gets := m.room, m.gets
	step.Unpin()
	if !ok {
		v, ok = p.search(g, own, room, policy)
	}
	if sample || !ok {
		pool.review(gets + gets/sampleEvery)
	}
	return v, ok
}

// Put stores v for the caller. It reports false if a limit made it drop v.
func (pool *Pool[T]) Put(v T, policy *Policy) bool {
	if Locked {
		return pool.locked.put(v, policy)
	}
	if pool.core.Load() == nil {
		if policy.Shared == 0 && pool.putFirst(v) { // no limit would count it
			return true
		}
		pool.core.CompareAndSwap(nil, new(core[T]))
	}
	p, reserved := pool.core.Load(), 0
	if c := p.ownCache(policy); c != nil {
		if c.activate(); c.push(v) {
			return true
		}
		reserved = c.n // so that earning a cache does not raise the limit
	}
	g, own := p.pin()
	if g.magazine(own).samplePut() && policy.Private && reserved == 0 {
		step.Unpin()
		pool.admit(min(roomFor(v, policy), cmp.Or(policy.Shared, maxRoom)), len(g.shards), policy)
		return pool.Put(v, policy)
	}
	return p.putPinned(g, own, v, reserved, policy)
}

// Return sends the value of l to the cache of goroutine home. If that is the caller, or has no
// cache, Return is Put.
func (pool *Pool[T]) Return(home uint64, l *Link[T], policy *Policy) bool {
	if p := pool.core.Load(); p != nil {
		if c := p.table.Load().cacheOf(home); c != nil && home != rt.ID() {
			return c.returns.push(l, policy.Returns)
		}
	}
	return pool.Put(l.Value, policy)
}

// putPinned puts v in the magazine or depot of P own, to which the caller is pinned, and unpins.
// The caller has reserved some of that P's limit.
func (p *core[T]) putPinned(g *generation[T], own int, v T, reserved int, policy *Policy) bool {
	m := g.magazine(own)
	kept := m.n < len(m.open())
	if kept {
		m.slots[m.n] = v
		m.n++
	}
	step.Unpin()
	return kept || p.spill(g, own, v, reserved, policy)
}

// Clear drops every idle value.
func (pool *Pool[T]) Clear() {
	pool.locked.clear()
	if p := pool.core.Load(); p != nil {
		p.revoke(true)
	}
}

// Mirror lets Get on pool take the values of from, which is used, and never touch from itself.
func (pool *Pool[T]) Mirror(from *Pool[T]) {
	pool.core.Store(from.core.Load())
	pool.locked.mirror(&from.locked)
}

// Used reports whether the pool has ever held a value.
func (pool *Pool[T]) Used() bool { return pool.core.Load() != nil || pool.locked.used() }
