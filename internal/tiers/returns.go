package tiers

import "github.com/fastlocal-go/fastlocal/internal/step"

// A Link is the part of a value by which it waits to return to a private cache.
type Link[T any] struct {
	Value T
	next  *Link[T]
}

// returns is a bounded lock-free list of values that other goroutines give back to a cache.
// The owner takes the whole list with one swap, so between two of those the list's cache
// line stays with the core that returns values.
//
// Invariant: a link is written only by the goroutine that pushes it, until its swap of head
// succeeds, and then by the owner that has taken it. A push needs to know of head only that it
// is the current one, so it does no harm if that has left and come back. waiting is at least the
// number of links in the list, and a push that takes it past the limit gives up.
type returns[T any] struct {
	head    step.Pointer[Link[T]]
	waiting step.Int64
	_       [64]byte
}

func (r *returns[T]) push(l *Link[T], limit int) bool {
	if r.waiting.Add(1) > int64(limit) {
		r.waiting.Add(-1)
		return false
	}
	for {
		if l.next = r.head.Load(); r.head.CompareAndSwap(l.next, l) {
			return true
		}
	}
}

// receive moves the values of the return list to the stack, and shares those that do not fit.
func (c *cache[T]) receive() {
	r := &c.returns
	if r.head.Load() == nil {
		return
	}
	var n int64
	for l := r.head.Swap(nil); l != nil; n++ {
		v := l.Value
		if l = take(&l.next); !c.push(v) { // a value that is in use must keep no other alive
			g, own := c.pool.pin()
			c.pool.putPinned(g, own, v, 0, &c.policy)
		}
	}
	r.waiting.Add(-n)
}
