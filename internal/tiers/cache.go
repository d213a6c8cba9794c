package tiers

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A cache is one goroutine's private stack of values.
//
// Invariant: only the goroutine whose id is in owner touches the stack, or takes from
// returns. Others revoke a cache by clearing the pointers to it. An operation that is
// under way then finishes on a cache that nobody will use again, so revoking can
// lose values to the collector, but never gives one out twice.
type cache[T any] struct {
	// Immutable but for charged, and on a cache line of their own, since others read them.
	owner   uint64
	pool    *core[T]
	lease   *lease[T]
	limit   int
	charged account // guarded by core.mu
	_       [64]byte

	// The stack is all[:floor+n]. Those below floor have lain there since the cache was last
	// activated. The fast paths see only what is above, and so need not track how low they go.
	n     int
	slots []T // all[floor:]
	all   []T
	floor int
	_     [64]byte

	returns returns[T] // its limit is zero unless Policy.Returns
}

// firstSlots is a new cache's room, which doubles up to its limit.
const firstSlots = 32

// PopOr takes a value from the private cache of goroutine id, or else returns miss().
// The id is the caller's, or one that no goroutine has.
func (pool *Pool[T]) PopOr(id rt.Quick, miss func() T) T {
	return rt.InlineInner(func() T {
		if table := pool.active.Load(); table != nil {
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

// PushOr adds v to the private cache of goroutine id, as in PopOr, or else calls miss.
func (pool *Pool[T]) PushOr(id rt.Quick, v T, miss func()) {
	rt.InlineInnerDo(func() {
		if table := pool.active.Load(); table != nil {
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

func (c *cache[T]) setFloor(floor int) {
	c.n += c.floor - floor
	c.floor = floor
	c.slots = c.all[floor:]
}

func (c *cache[T]) pop() (v T, ok bool) {
	if c.n == 0 {
		c.receive()
	}
	if c.n == 0 {
		if c.floor == 0 {
			return v, false
		}
		c.setFloor(c.floor - 1)
	}
	c.n--
	return c.slots[c.n], true
}

func (c *cache[T]) push(v T) bool {
	if !c.makeRoom() {
		return false
	}
	c.slots[c.n] = v
	c.n++
	return true
}

// makeRoom reports whether the stack has a free slot, after growing it if need be.
func (c *cache[T]) makeRoom() bool {
	if c.n == len(c.slots) && len(c.all) < c.limit {
		size := min(max(2*len(c.all), firstSlots), c.limit)
		c.all = grown(c.all, size)
		c.setFloor(c.floor)
	}
	return c.n < len(c.slots)
}

// trim drops the values that were not needed since the last call, and starts that
// period for the others. It also clears the slots that were popped: leaving that to
// now saves the fast path a write barrier.
func (c *cache[T]) trim() {
	size := min(max(2*c.n, firstSlots), c.limit)
	c.all = grown(c.slots[:c.n], size)
	c.floor = 0
	c.setFloor(0)
	c.receive()
	c.setFloor(c.n)
}

// A lease is what a goroutine's slot holds of its cache. Revoking empties it,
// so that a parked goroutine keeps neither the values nor the pool alive.
type lease[T any] struct{ cache step.Pointer[cache[T]] }

// end revokes the cache of a goroutine that has ended, or is ending.
func (l *lease[T]) end() {
	c := l.cache.Load()
	if c == nil {
		return
	}
	// Values that are half way to being dropped are not shared, which would start their
	// ageing again. Those are all of an inactive cache's, and of one that the cleaner found.
	p := c.pool
	if wasActive := p.leave(c); wasActive && c.owner == rt.ID() && c.returns.limit == 0 {
		g, own := p.pin()
		step.Unpin()
		d := &g.shard(own).depot
		d.mu.Lock()
		d.unlock(append(d.stack, c.slots[:c.n]...))
	}
}

// grown returns the values of s, followed by zero ones up to the given length.
func grown[T any](s []T, length int) []T {
	larger := make([]T, length)
	copy(larger, s)
	return larger
}
