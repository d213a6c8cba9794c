package tiers

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A cache is one goroutine's private stack of values.
//
// Invariant: only the goroutine whose id is in owner touches n and items, or
// pops from returns, and after its end only the one that releases its slots.
// Others revoke a cache by clearing the pointers to it. An operation that is
// under way then finishes on a cache that nobody will use again, so revoking can
// lose values to the collector, but never gives one out twice.
//
// The owner tells the race detector of its own order, because the detector takes each
// runtime cleanup for a new goroutine, though they share an id.
type cache[T any] struct {
	// Immutable, and on a cache line of their own, since others read them.
	owner        uint64
	pool         *core[T]
	active, held *seat[T]
	lease        *lease[T]
	returns      *mpsc.Queue[T] // nil unless Policy.Returns
	limit        int
	budget       *atomic.Int64 // nil unless Policy.Budget
	charge       int64
	_            [64]byte

	n     int
	items []T // the first n are in use
	_     [64]byte
}

// firstItems is a new cache's room, which doubles up to its limit.
const firstItems = 32

// returnBatch is the most values that one pop moves over from the return queue.
// It bounds the delay of that pop while other goroutines keep returning.
const returnBatch = 256

func (c *cache[T]) pop() (v T, ok bool) {
	rt.RaceAcquire(c)
	defer rt.RaceRelease(c)
	if c.n == 0 && c.returns != nil {
		for c.n < min(c.limit, returnBatch) {
			returned, ok := c.returns.Pop()
			if !ok {
				break
			}
			c.push(returned)
		}
	}
	if c.n == 0 {
		return v, false
	}
	c.n--
	return c.items[c.n], true
}

// forget clears the items that were popped. Leaving that to each wake saves the fast
// path a write barrier, and keeps a value alive for two collections at most.
func (c *cache[T]) forget() {
	rt.RaceAcquire(c)
	defer rt.RaceRelease(c)
	clear(c.items[c.n:])
}

func (c *cache[T]) push(v T) bool {
	rt.RaceAcquire(c)
	defer rt.RaceRelease(c)
	if c.n == c.limit {
		return false
	}
	if c.n == len(c.items) {
		grown := make([]T, min(max(2*c.n, firstItems), c.limit))
		copy(grown, c.items)
		c.items = grown
	}
	c.items[c.n] = v
	c.n++
	return true
}

// A lease is what a goroutine's slot holds of its cache. Revoking empties it,
// so that a parked goroutine keeps neither the values nor the pool alive.
type lease[T any] struct{ cache atomic.Pointer[cache[T]] }

// end gives up the seat of a goroutine that has ended.
func (l *lease[T]) end() {
	c := l.cache.Load()
	if c == nil {
		return
	}
	// The values of a resting cache are half way to being dropped, and sharing
	// them would start their ageing again.
	if wasActive := c.pool.leave(c); wasActive && c.returns == nil {
		for _, v := range c.items[:c.n] {
			c.pool.share(v, 0)
		}
	}
}
