// Package tiers is the mechanism behind fastlocal's pools. An idle value is in one of
// three tiers:
//
//   - a private cache, which belongs to one of a few busy goroutines (cache.go, table.go);
//   - a magazine, a small stack that belongs to one P (magazine.go);
//   - a depot, a locked stack behind each magazine, from which any P may take (depot.go).
//
// Magazines and depots last from one garbage collection to the next (generation.go).
// Race builds have one locked stack in place of all three (locked.go).
package tiers

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A Pool holds idle values. The zero value is empty and ready to use.
//
// The fast paths are TakeOr and GiveOr, for callers that use no private caches. For those
// that do, they are PopOr and PushOr, and then TryGetOr and TryPut. When the fast paths fail,
// callers go on to Get and Put.
type Pool[T any] struct {
	locked lockedPool[T]

	// Only the pool's users write these, never the ageing in the background: the user
	// may overwrite the struct that holds a Pool.
	active step.Pointer[entry[T]] // the first of cacheTable.active; set only if rt.Fast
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

	// mu guards the table, writes to the pointers, and the fields below.
	// It comes before a depot's lock, which comes before pinning.
	mu         step.Mutex
	registered bool    // the core will be aged after the next collection
	largest    uint8   // the most room in a magazine since the newest generation began
	magazines  int32   // those of the current generation that have any room
	charged    account // for their room
}

// A Policy is what differs between kinds of pool.
type Policy struct {
	Private int // the most values in a private cache; zero for no caches
	Shared  int // the most values in each P's magazine and depot together; zero for no limit

	// Uncached keeps Get and Put from giving any P a magazine.
	Uncached bool

	// Returns, if positive, gives each cache a list for that many values from
	// other goroutines. A goroutine can then earn a cache by getting alone, and
	// keeps to it: overflow is dropped, and so is the cache when it ends.
	Returns int

	// Unordered keeps the race detector from seeing a Put before the Get of its value.
	Unordered bool

	// Size is the bytes in each value. If it is zero, they are estimated from a value.
	Size int64

	// Budget, if set, is charged Size for each value that a private cache or a magazine
	// has room for, up to Limit.
	Budget *atomic.Int64
	Limit  int64
}

func (pool *Pool[T]) open() *core[T] {
	if pool.core.Load() == nil {
		pool.core.CompareAndSwap(nil, new(core[T]))
	}
	return pool.core.Load()
}

// privateCache returns the caller's id and its cache, if any. It spares the portable
// path the look-up of the id where no goroutine can have a cache.
func (p *core[T]) privateCache(quick rt.Quick, policy *Policy) (id uint64, c *cache[T]) {
	if p.table.Load() == nil && policy.Private == 0 {
		return 0, nil
	}
	id = quick.ID()
	return id, p.cacheOf(id)
}

// Get takes a value from wherever the caller can find one.
func (pool *Pool[T]) Get(quick rt.Quick, policy *Policy) (v T, ok bool) {
	if Locked {
		return pool.locked.get()
	}
	p := pool.core.Load()
	if p == nil {
		if policy.Returns == 0 {
			return v, false
		}
		p = pool.open()
	}
	id, c := p.privateCache(quick, policy)
	if c != nil {
		p.activate(c)
		if v, ok = c.pop(); ok {
			return v, true
		}
	}
	g, own := p.pin()
	m := g.magazine(own)
	m.noteGet(id)
	busy := c == nil && policy.Returns > 0 && m.count()
	if ok = m.n > 0; ok {
		v = m.pop()
	}
	room := m.room()
	step.Unpin()
	if busy {
		pool.admit(id, policy.Private, policy)
	}
	if ok {
		return v, true
	}
	return p.search(g, own, room, policy)
}

// Put stores v for the caller. It reports false if a limit made it drop v.
func (pool *Pool[T]) Put(quick rt.Quick, v T, policy *Policy) bool {
	if Locked {
		return pool.locked.put(v, policy.Shared, policy)
	}
	p := pool.core.Load()
	if p == nil {
		if pool.putFirst(v) {
			return true
		}
		p = pool.core.Load()
	}
	id, c := p.privateCache(quick, policy)
	if c != nil && policy.Private > 0 {
		p.activate(c)
		if kept := c.push(v); kept || policy.Returns > 0 {
			return kept
		}
	}
	g, own := p.pin()
	m := g.magazine(own)
	// Only a goroutine that gets as well can gain from a cache. In one that
	// only puts, values would be stranded.
	busy := c == nil && policy.Private > 0 && m.getter == id && m.count()
	if busy {
		step.Unpin()
		limit := policy.Private
		if policy.Returns == 0 {
			limit = min(limit, roomFor(v, policy))
		}
		pool.admit(id, limit, policy)
		return p.share(v, policy)
	}
	return p.putPinned(g, own, v, policy)
}

// Return sends the value of l to the cache of goroutine home, from another goroutine. If home
// has none, it goes where any goroutine can find it. Return reports false if a
// limit made it drop the value.
func (pool *Pool[T]) Return(home uint64, l *Link[T], policy *Policy) bool {
	if Locked {
		return pool.locked.put(l.Value, min(policy.Shared, policy.Returns), policy)
	}
	p := pool.open()
	if c := p.cacheOf(home); c != nil {
		return c.returns.push(l)
	}
	return p.share(l.Value, policy)
}

// share puts v in the magazine or depot of the caller's P.
func (p *core[T]) share(v T, policy *Policy) bool {
	g, own := p.pin()
	return p.putPinned(g, own, v, policy)
}

// putPinned is share for a caller that is pinned to P own. It unpins.
func (p *core[T]) putPinned(g *generation[T], own int, v T, policy *Policy) bool {
	m := g.magazine(own)
	kept := m.n < m.room()
	if kept {
		m.push(v)
	}
	step.Unpin()
	return kept || p.spill(g, own, v, policy)
}

// Clear drops every idle value.
func (pool *Pool[T]) Clear() {
	pool.locked.clear()
	if p := pool.core.Load(); p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.revokeCaches()
		p.endGeneration(false)
		p.victim.Store(nil)
	}
}

// Mirror lets Get on pool take the values of from, which is used, and never touch from itself.
func (pool *Pool[T]) Mirror(from *Pool[T]) {
	pool.core.Store(from.core.Load())
	pool.locked.mirror(&from.locked)
}

// Used reports whether the pool has ever held a value.
func (pool *Pool[T]) Used() bool { return pool.core.Load() != nil || pool.locked.used() }
