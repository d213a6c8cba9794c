package tiers

import (
	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A cache is one goroutine's private stack of values.
//
// Invariant: only the goroutine whose id is in owner touches the stack, or pops from
// returns. Others revoke a cache by clearing the pointers to it. An operation that is
// under way then finishes on a cache that nobody will use again, so revoking can
// lose values to the collector, but never gives one out twice.
//
// Even the owner writes through package quiet, because the race detector takes each
// runtime cleanup for a new goroutine, though they share an id.
type cache[T any] struct {
	// Immutable but for paid, and on a cache line of their own, since others read them.
	owner   uint64
	pool    *core[T]
	lease   *lease[T]
	returns *mpsc.Queue[slot[T]] // nil unless Policy.Returns
	limit   int
	paid    bill // guarded by core.mu
	_       [64]byte

	// The stack is all[:floor+n]. Those below floor have lain there since the cache was last
	// woken. The fast paths see only what is above, and so need not track how low they go.
	n     int
	slots []slot[T] // all[floor:]
	all   []slot[T]
	floor int
	_     [64]byte
}

// firstSlots is a new cache's room, which doubles up to its limit.
const firstSlots = 32

// returnBatch is the most values that one pop moves over from the return queue.
// It bounds the delay of that pop while other goroutines keep returning.
const returnBatch = 256

// Pop takes a value from the private cache of goroutine id, the caller.
func (pool *Pool[T]) Pop(id rt.Quick) (T, bool) {
	return inlinePop(func() (v T, ok bool) {
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				quiet.Acquire(c)
				if top := c.n - 1; uint(top) < uint(len(c.slots)) {
					v = c.slots[top].peek()
					quiet.Store(&c.n, top)
					quiet.Release(c)
					return v, true
				}
				quiet.Release(c)
			}
		}
		return v, false
	})
}

// Push adds v to the private cache of goroutine id, the caller.
func (pool *Pool[T]) Push(id rt.Quick, v T) bool {
	return inlinePush(func() bool {
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) {
				quiet.Acquire(c)
				if top := c.n; uint(top) < uint(len(c.slots)) {
					c.slots[top].fill(v)
					quiet.Store(&c.n, top+1)
					quiet.Release(c)
					return true
				}
				quiet.Release(c)
			}
		}
		return false
	})
}

// PopOr is Pop for the goroutine of h, if h is still valid, or else returns miss().
// Written in terms of Pop, it and PushOr would take a quarter longer.
func (pool *Pool[T]) PopOr(h slots.Handle, miss func() T) T {
	return inlineTake(func() T {
		id := h.Owner()
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) && h.Live() {
				quiet.Acquire(c)
				if top := c.n - 1; uint(top) < uint(len(c.slots)) {
					v := c.slots[top].peek()
					quiet.Store(&c.n, top)
					quiet.Release(c)
					return v
				}
				quiet.Release(c)
			}
		}
		return miss()
	})
}

// PushOr is Push for the goroutine of h, if h is still valid, or else calls miss.
func (pool *Pool[T]) PushOr(h slots.Handle, v T, miss func()) {
	inlineGive(func() {
		id := h.Owner()
		if table := pool.active.Load(); table != nil {
			if c := table.of(id).Load(); c != nil && c.owner == uint64(id) && h.Live() {
				quiet.Acquire(c)
				if top := c.n; uint(top) < uint(len(c.slots)) {
					c.slots[top].fill(v)
					quiet.Store(&c.n, top+1)
					quiet.Release(c)
					return
				}
				quiet.Release(c)
			}
		}
		miss()
	})
}

// These are rt.Inline, for bodies that are inlined into one of that.
func inlinePop[T any](f func() (T, bool)) (T, bool) { return f() }
func inlinePush(f func() bool) bool                 { return f() }

func (c *cache[T]) setFloor(floor int) {
	quiet.Store(&c.n, c.n+c.floor-floor)
	quiet.Store(&c.floor, floor)
	quiet.Store(&c.slots, c.all[floor:])
}

func (c *cache[T]) pop() (v T, ok bool) {
	quiet.Acquire(c)
	defer quiet.Release(c)
	if c.n == 0 {
		c.receive(returnBatch)
	}
	if c.n == 0 {
		if c.floor == 0 {
			return v, false
		}
		c.setFloor(c.floor - 1)
	}
	quiet.Store(&c.n, c.n-1)
	return c.slots[c.n].peek(), true
}

func (c *cache[T]) push(v T) bool {
	quiet.Acquire(c)
	defer quiet.Release(c)
	if !c.makeRoom() {
		return false
	}
	c.slots[c.n].fill(v)
	quiet.Store(&c.n, c.n+1)
	return true
}

// makeRoom reports whether the stack has a free slot, after growing it if need be.
func (c *cache[T]) makeRoom() bool {
	if c.n == len(c.slots) && len(c.all) < c.limit {
		size := min(max(2*len(c.all), firstSlots), c.limit)
		quiet.Store(&c.all, grown(c.all, size)[:size])
		c.setFloor(c.floor)
	}
	return c.n < len(c.slots)
}

// send returns v to c from another goroutine.
func (c *cache[T]) send(v T) bool {
	var s slot[T]
	s.fill(v)
	return c.returns.TryPush(s)
}

// receive moves up to most values from the return queue to the stack.
func (c *cache[T]) receive(most int) {
	if c.returns == nil {
		return
	}
	quiet.Begin() // each value brings its own edge, for when it is got
	defer quiet.End()
	for ; most > 0 && c.floor+c.n < c.limit; most-- {
		s, ok := c.returns.Pop()
		if !ok {
			break
		}
		c.makeRoom()
		quiet.Store(&c.slots[c.n], s)
		quiet.Store(&c.n, c.n+1)
	}
}

// trim drops the values that were not needed since the last call, and starts that
// period for the others. It also clears the slots that were popped: leaving that to
// now saves the fast path a write barrier.
func (c *cache[T]) trim() {
	quiet.Acquire(c)
	defer quiet.Release(c)
	size := min(max(2*c.n, firstSlots), c.limit)
	quiet.Store(&c.all, grown(c.slots[:c.n], size)[:size])
	quiet.Store(&c.floor, 0)
	c.setFloor(0)
	c.receive(c.limit)
	c.setFloor(c.n)
}

// A lease is what a goroutine's slot holds of its cache. Revoking empties it,
// so that a parked goroutine keeps neither the values nor the pool alive.
type lease[T any] struct{ cache step.Pointer[cache[T]] }

// end gives up the seat of a goroutine that has ended, or is ending.
func (l *lease[T]) end() {
	c := l.cache.Load()
	if c == nil {
		return
	}
	// Values that are half way to being dropped are not shared, which would start their
	// ageing again. Those are all of a resting cache's, and of one that the cleaner found.
	p := c.pool
	if wasActive := p.leave(c); wasActive && c.owner == rt.ID() && c.returns == nil {
		g, own := p.pin()
		g.magazine(own).unpin()
		d := &g.shard(own).depot
		d.mu.Lock()
		stack := d.reserve(c.n)
		move(stack[len(stack):cap(stack)], c.slots[:c.n]) // each with the edge from its Put
		d.unlock(stack[:len(stack)+c.n])
	}
}
