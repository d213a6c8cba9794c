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
// Its methods take the caller's goroutine id. The fast paths are Pop and Push;
// when those fail, callers go on to Get and Put.
type Pool[T any] struct{ core atomic.Pointer[core[T]] }

// A core is a Pool's state. It is apart from the Pool because ageing writes to it in
// the background, when the user may be overwriting the struct that holds the Pool.
type core[T any] struct {
	table    atomic.Pointer[seat[T]]       // the first of seats.table; nil until a goroutine proves busy
	mask     uint64                        // the table's length less one; immutable
	current  atomic.Pointer[generation[T]] // nil if unused since the last collection
	previous atomic.Pointer[generation[T]]

	mu       sync.Mutex // guards writes to the above, and all below
	seats    *seats[T]
	enrolled bool // the core will be aged after the next collection
}

func (pool *Pool[T]) open() *core[T] {
	if c := pool.core.Load(); c != nil {
		return c
	}
	return pool.newCore()
}

func (pool *Pool[T]) newCore() *core[T] {
	pool.core.CompareAndSwap(nil, &core[T]{mask: seatMask()})
	return pool.core.Load()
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

// Pop takes a value from the private cache of goroutine id.
func (pool *Pool[T]) Pop(id uint64) (T, bool) {
	return inlinePop(func() (v T, ok bool) {
		if core := pool.core.Load(); core != nil {
			if table := core.table.Load(); table != nil {
				if c := table.at(id & core.mask).active.Load(); c != nil && c.owner == id {
					rt.RaceAcquire(c)
					if top := c.n - 1; uint(top) < uint(len(c.items)) {
						c.n = top
						v, c.items[top] = c.items[top], v
						rt.RaceRelease(c)
						return v, true
					}
				}
			}
		}
		return v, false
	})
}

// Push adds v to the private cache of goroutine id.
func (pool *Pool[T]) Push(id uint64, v T) bool {
	return inlinePush(func() bool {
		if core := pool.core.Load(); core != nil {
			if table := core.table.Load(); table != nil {
				if c := table.at(id & core.mask).active.Load(); c != nil && c.owner == id {
					rt.RaceAcquire(c)
					if top := c.n; uint(top) < uint(len(c.items)) {
						c.n = top + 1
						c.items[top] = v
						rt.RaceRelease(c)
						return true
					}
				}
			}
		}
		return false
	})
}

// These are rt.Inline, for bodies that are inlined into one of that.
func inlinePop[T any](f func() (T, bool)) (T, bool) { return f() }
func inlinePush(f func() bool) bool                 { return f() }

// Get takes a value from wherever goroutine id can find one.
func (pool *Pool[T]) Get(id uint64, policy *Policy) (v T, ok bool) {
	p := pool.open()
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
		p.admit(id, policy)
	}
	if !ok {
		v, ok = p.search(s)
	}
	return v, ok
}

// Put stores v for goroutine id. It reports false if a limit made it drop v.
func (pool *Pool[T]) Put(id uint64, v T, policy *Policy) bool {
	p := pool.open()
	c := p.cacheOf(id)
	if c != nil {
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
		p.admit(id, policy)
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
