// Package tiers is the mechanism behind fastlocal's pools: private caches for a
// few busy goroutines, in front of a per-P store that everyone shares.
package tiers

import (
	"sync"
	"sync/atomic"

	_ "github.com/fastlocal-go/fastlocal/cleaner" // frees the seats of ended goroutines
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Pool holds idle values. The zero value is empty and ready to use.
//
// The fast paths are Pop and Push. When those fail, callers go on to Get and Put.
type Pool[T any] struct {
	// Only the pool's users write these, never the ageing in the background: the user
	// may overwrite the struct that holds a Pool.
	active atomic.Pointer[seat[T]] // the first of seats.active; set only if rt.Fast
	core   atomic.Pointer[core[T]]
}

// A core is a Pool's state.
type core[T any] struct {
	seats    atomic.Pointer[seats[T]]      // nil until a goroutine proves busy
	current  atomic.Pointer[generation[T]] // nil if unused since the last collection
	previous atomic.Pointer[generation[T]]

	// The value of the first Put, so that a pool that is used once needs no generation.
	// It is stored before the core is published, and goes to whoever ends firstAge.
	first    T
	firstAge atomic.Int32 // collections that it may yet meet; zero once taken

	enrolled bool       // the core will be aged after the next collection
	mu       sync.Mutex // guards enrolled, the seats, and writes to the pointers
}

func (pool *Pool[T]) open() *core[T] {
	if pool.core.Load() == nil {
		pool.core.CompareAndSwap(nil, new(core[T]))
	}
	return pool.core.Load()
}

// putFirst keeps v if the pool has never held anything.
func (pool *Pool[T]) putFirst(v T) bool {
	p := &core[T]{first: v, enrolled: true}
	p.firstAge.Store(2)
	if !pool.core.CompareAndSwap(nil, p) {
		return false
	}
	Enrol(p)
	return true
}

func (p *core[T]) takeFirst() (v T, ok bool) {
	if ok = p.firstAge.Load() > 0 && p.firstAge.Swap(0) > 0; ok {
		v, p.first = p.first, v
	}
	return v, ok
}

// A Policy is what differs between kinds of pool.
type Policy struct {
	Private int // the most values in a private cache; zero for no caches
	Shared  int // the most values in each P's store; zero for no limit

	// Returns, if positive, gives each cache a queue for that many values from
	// other goroutines. A goroutine can then earn a cache by getting alone, and
	// keeps to it: overflow is dropped, and so is the cache when it ends.
	Returns int

	// Budget, if set, is charged Size for each value that a cache has room for.
	Budget      *atomic.Int64
	Size, Limit int64
}

// Pop takes a value from the caller's private cache.
func (pool *Pool[T]) Pop(id rt.Quick) (T, bool) {
	return inlinePop(func() (v T, ok bool) {
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				rt.RaceAcquire(c)
				if top := c.n - 1; uint(top) < uint(len(c.items)) {
					v, c.n = c.items[top], top
					rt.RaceRelease(c)
					return v, true
				}
			}
		}
		return v, false
	})
}

// Push adds v to the caller's private cache.
func (pool *Pool[T]) Push(id rt.Quick, v T) bool {
	return inlinePush(func() bool {
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				rt.RaceAcquire(c)
				if top := c.n; uint(top) < uint(len(c.items)) {
					c.items[top], c.n = v, top+1
					rt.RaceRelease(c)
					return true
				}
			}
		}
		return false
	})
}

// These are rt.Inline, for bodies that are inlined into one of that.
func inlinePop[T any](f func() (T, bool)) (T, bool) { return f() }
func inlinePush(f func() bool) bool                 { return f() }

// Get takes a value from wherever the caller can find one.
func (pool *Pool[T]) Get(quick rt.Quick, policy *Policy) (v T, ok bool) {
	p, id := pool.core.Load(), quick.ID()
	if p == nil {
		if policy.Returns == 0 {
			return v, false
		}
		p = pool.open()
	}
	c := p.cacheOf(id)
	if c != nil {
		p.wake(c)
		if v, ok = c.pop(); ok {
			return v, true
		}
	}
	s := p.pin()
	if s.user != id {
		s.user, s.streak = id, 0
	}
	busy := c == nil && policy.Returns > 0 && s.count()
	v, ok = s.takeSpare()
	s.unpin()
	if busy {
		pool.admit(id, policy)
	}
	if !ok {
		v, ok = p.search(s)
	}
	return v, ok
}

// Put stores v for the caller. It reports false if a limit made it drop v.
func (pool *Pool[T]) Put(quick rt.Quick, v T, policy *Policy) bool {
	p, id := pool.core.Load(), quick.ID()
	if p == nil {
		if pool.putFirst(v) {
			return true
		}
		p = pool.core.Load()
	}
	c := p.cacheOf(id)
	if c != nil && policy.Private > 0 {
		p.wake(c)
		if kept := c.push(v); kept || policy.Returns > 0 {
			return kept
		}
	}
	s := p.pin()
	// Only a goroutine that gets as well can gain from a cache. In one that
	// only puts, values would be stranded.
	busy := c == nil && s.user == id && s.count()
	kept := c == nil && s.spareState == wanted && s.hasRoom(policy.Shared)
	if kept {
		s.spare, s.spareState = v, full
	}
	taken := s.spareState == full
	s.unpin()
	if busy {
		pool.admit(id, policy)
	}
	return kept || s.push(v, policy.Shared, taken)
}

// Return sends v to the cache of goroutine home, from another goroutine. If home
// has none, v goes where any goroutine can find it. Return reports false if a
// limit made it drop v.
func (pool *Pool[T]) Return(home uint64, v T, policy *Policy) bool {
	p := pool.open()
	if c := p.cacheOf(home); c != nil {
		return c.returns.TryPush(v)
	}
	return p.share(v, policy.Shared)
}

func (p *core[T]) share(v T, limit int) bool {
	s := p.pin()
	taken := s.spareState == full
	s.unpin()
	return s.push(v, limit, taken)
}
