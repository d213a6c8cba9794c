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
// number of links in the two lists, and a push that takes it past limit gives up.
type returns[T any] struct {
	head    step.Pointer[Link[T]]
	waiting step.Int64
	limit   int64 // immutable
	_       [64]byte

	taken *Link[T] // the owner's: what is left of the last list
}

func (r *returns[T]) push(l *Link[T]) bool {
	if r.waiting.Add(1) > r.limit {
		r.waiting.Add(-1)
		return false
	}
	for {
		if l.next = r.head.Load(); r.head.CompareAndSwap(l.next, l) {
			return true
		}
	}
}

// receive moves values from the return list to the stack, as far as that has room.
func (c *cache[T]) receive() {
	r := &c.returns
	if r.taken == nil && r.head.Load() != nil {
		r.taken = r.head.Swap(nil)
	}
	before := c.n
	for r.taken != nil && c.push(r.taken.Value) {
		r.taken = take(&r.taken.next) // a value that is in use must keep no other alive
	}
	if c.n > before {
		r.waiting.Add(int64(before - c.n))
	}
}
