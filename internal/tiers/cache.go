package tiers

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A cache is one goroutine's private stack of values.
//
// Invariant: only the goroutine whose id is in owner touches the stack, or takes from
// returns. Once it has ended, whoever empties its lease succeeds it. Others revoke a cache
// by clearing the pointers to it. An operation that is under way then finishes on a cache
// that nobody will use again, so revoking can lose values to the collector, but never
// gives one out twice.
type cache[T any] struct {
	// Immutable but for charged, and on cache lines of their own, since others read them.
	owner   uint64
	key     rt.Key // where the owner runs
	pool    *core[T]
	policy  Policy
	limit   int
	lease   *lease[T]
	charged account // guarded by core.mu
	_       [64]byte

	// The stack is slots[:n]. A slot that was popped is not cleared until the next flush,
	// which saves the fast path a write barrier.
	n     int
	slots []T
	_     [64]byte

	returns returns[T]
}

// PopOr takes a value from the caller's private cache, or else returns miss(). Only if
// the pool has any cache does it call id, for the caller's id or one that no goroutine has.
// Both must be function literals, as in TakeOr.
func (pool *Pool[T]) PopOr(id func() rt.Quick, miss func() T) T {
	return rt.InlineInner(func() T {
		if table := pool.active.Load(); table != nil {
			id := id()
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				if top := c.n - 1; uint(top) < uint(len(c.slots)) {
					v := c.slots[top]
					c.n = top
					return v
				}
			}
		}
		return miss()
	})
}

// PushOr adds v to the caller's private cache, as in PopOr, or else calls miss.
func (pool *Pool[T]) PushOr(id func() rt.Quick, v T, miss func()) {
	rt.InlineInnerDo(func() {
		if table := pool.active.Load(); table != nil {
			id := id()
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				if top := c.n; uint(top) < uint(len(c.slots)) {
					c.slots[top], c.n = v, top+1
					return
				}
			}
		}
		miss()
	})
}

func (c *cache[T]) pop() (v T, ok bool) {
	if c.n == 0 {
		c.receive()
	}
	if c.n == 0 {
		return v, false
	}
	c.n--
	return c.slots[c.n], true
}

func (c *cache[T]) push(v T) bool {
	if c.n == c.limit {
		return false
	}
	if c.n == len(c.slots) {
		c.slots = grown(c.slots, min(max(2*c.n, maxRoom), c.limit))
	}
	c.slots[c.n] = v
	c.n++
	return true
}

// flush moves the stack to the magazine and depot of the caller's P, as far as the limit allows. The
// caller has found c in the table, and holds the pool's lock since, so that no value outlives a Clear.
func (c *cache[T]) flush() {
	if c.n > 0 {
		own := step.Pin()
		step.Unpin()
		g := c.pool.generationFor(own)
		s := g.shard(own)
		s.depot.mu.Lock()
		if m := g.pinAt(own); m != nil { // whose room counts against the limit, used or not
			c.n = len(m.load(c.slots[:c.n], c.n))
			step.Unpin()
		}
		s.depot.unlock(append(s.depot.stack, c.slots[:min(c.n, s.space(&c.policy))]...))
	}
	clear(c.slots)
	c.n = 0
}

// A lease is what a goroutine's slot holds of its cache. Revoking empties it,
// so that a parked goroutine keeps neither the values nor the pool alive.
type lease[T any] struct{ cache step.Pointer[cache[T]] }

// end shares the values of a goroutine that has ended, or is ending, and revokes its cache.
func (l *lease[T]) end() {
	if c := l.cache.Swap(nil); c != nil {
		c.settle(false)
	}
}
