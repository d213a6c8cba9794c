// Package mpsc is a lock-free queue for many producers and one consumer.
package mpsc

import (
	"runtime"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/step"
)

const (
	// A ring that grew for a burst is replaced by a smaller one once the queue
	// has run empty calmRuns times in a row without filling an eighth of it.
	// Rings of up to keepSize are too small for that to be worth an allocation.
	calmRuns = 64
	keepSize = 1024

	// herdShift bounds a new ring that many producers are making at once.
	herdShift = 6

	// closed is the bit of ring.tail that turns producers away.
	closed = 1 << 62
)

// A Queue is a chain of rings. A producer that finds the last ring full closes
// it and adds one of twice the size, so a steady load allocates nothing.
//
// Invariant: positions in a ring are claimed in order, each by one producer,
// with a compare-and-swap on tail. The cell for position p has the turn 2p/size
// (rounded down to even) while it is free, one more once the value is written,
// and two more once the value is taken, which frees it for the next lap. The
// consumer leaves a ring only when it is closed and all its claimed positions
// are taken. So values leave once each, in the order of their claims.
//
// Seal closes the last ring and makes it its own successor, which ends the chain.
//
// Nobody waits for anybody. While a producer is between its claim and its
// write, Pop reports that nothing is ready, and the other producers go on.
type Queue[T any] struct {
	last  step.Pointer[ring[T]] // where producers start; may lag behind
	limit int64                 // immutable; zero for none
	_     [64]byte

	// Owned by the consumer.
	first *ring[T]
	head  int64 // the next position in first
	run   int64 // the position at which the queue last ran empty
	calm  int
	_     [64]byte

	held step.Int64 // values claimed and not taken; counted only with a limit
}

type ring[T any] struct {
	cells  []cell[T]
	shift  uint8 // len(cells) is 1<<shift
	next   step.Pointer[ring[T]]
	makers atomic.Int32 // have set out to make next
	_      [64]byte
	tail   step.Int64 // the next position to claim, and the closed bit
	_      [56]byte
}

type cell[T any] struct {
	turn  step.Int64 // orders the accesses to value
	value T
}

func newRing[T any](shift uint8) *ring[T] {
	return &ring[T]{cells: make([]cell[T], 1<<shift), shift: shift}
}

// at returns the cell for a position, and its turn while free for it.
func (r *ring[T]) at(position int64) (c *cell[T], free int64) {
	return &r.cells[position&int64(len(r.cells)-1)], position >> (r.shift & 63) * 2
}

func (r *ring[T]) size() int { return len(r.cells) }

// Init prepares q, with room for 1<<shift values before it first grows.
// TryPush refuses a value when limit are waiting, unless limit is zero.
func (q *Queue[T]) Init(shift uint8, limit int) {
	q.first, q.limit = newRing[T](shift), int64(limit)
	q.last.Store(q.first)
}

// Push adds v, whatever the limit, unless the queue is sealed.
func (q *Queue[T]) Push(v T) bool {
	q.Overbook()
	return q.PushReserved(v)
}

// Overbook takes a place for a PushReserved, whatever the limit.
func (q *Queue[T]) Overbook() {
	if q.limit > 0 {
		q.held.Add(1)
	}
}

// TryPush adds v unless the queue is at its limit, or sealed.
func (q *Queue[T]) TryPush(v T) bool { return q.Reserve() && q.PushReserved(v) }

// Reserve takes a place within the limit for a PushReserved, if one is free.
func (q *Queue[T]) Reserve() bool {
	for limit := q.limit; limit > 0; {
		held := q.held.Load()
		if held >= limit {
			return false
		}
		if q.held.CompareAndSwap(held, held+1) {
			break
		}
	}
	return true
}

// PushReserved adds v in the place that Reserve or Overbook took, unless the queue is sealed.
func (q *Queue[T]) PushReserved(v T) bool {
	for r := q.last.Load(); ; {
		tail := r.tail.Load()
		if tail&closed != 0 {
			next := q.after(r, r.shift+1)
			if next == r {
				return false
			}
			r = next
			continue
		}
		switch c, free := r.at(tail); {
		case c.turn.Load() < free: // the last lap's value is still there
			r.tail.CompareAndSwap(tail, tail|closed)
		case r.tail.CompareAndSwap(tail, tail+1):
			c.value = v
			c.turn.Store(free + 1)
			return true
		}
	}
}

// Seal makes every later push fail. The values in the queue stay.
func (q *Queue[T]) Seal() {
	for !q.Sealed() {
		r := q.last.Load()
		if tail := r.tail.Load(); r.tail.CompareAndSwap(tail, tail|closed) && !r.next.CompareAndSwap(nil, r) {
			q.last.CompareAndSwap(r, r.next.Load())
		}
	}
}

// Sealed reports whether Seal has taken effect.
func (q *Queue[T]) Sealed() bool {
	r := q.last.Load()
	return r.next.Load() == r
}

// after returns the ring that follows the closed ring r, adding it if need be.
func (q *Queue[T]) after(r *ring[T], shift uint8) *ring[T] {
	next := r.next.Load()
	if next == nil {
		// A large allocation can park its goroutine, and so let every other producer make
		// one too. More makers than processors show that, and the rest make small rings.
		if int(r.makers.Add(1)) > runtime.GOMAXPROCS(0) {
			shift = min(shift, herdShift)
		}
		if next = newRing[T](shift); !r.next.CompareAndSwap(nil, next) {
			next = r.next.Load()
		}
	}
	q.last.CompareAndSwap(r, next)
	return next
}

// Pop takes the oldest value, if it is ready. Only the consumer may call it.
func (q *Queue[T]) Pop() (v T, ok bool) {
	for {
		head := q.head
		c, free := q.first.at(head)
		if c.turn.Load() == free+1 {
			taken := c.value
			c.value = v
			c.turn.Store(free + 2)
			q.head = head + 1
			if q.limit > 0 {
				q.held.Add(-1)
			}
			return taken, true
		}
		if !q.advance() {
			return v, false
		}
	}
}

// advance moves the consumer to the next ring if it has finished this one.
func (q *Queue[T]) advance() bool {
	r := q.first
	next := r.next.Load()
	if next == nil {
		q.shrink()
		return false
	}
	if next == r || r.tail.Load() != q.head|closed {
		return false
	}
	q.first, q.head, q.run, q.calm = next, 0, 0, 0
	return true
}

// shrink is called when the queue has run empty.
func (q *Queue[T]) shrink() {
	r, head, calm := q.first, q.head, 0
	if r.size() > keepSize && head-q.run < int64(r.size()/8) {
		calm = q.calm + 1
	}
	q.run, q.calm = head, calm
	if calm >= calmRuns && r.tail.CompareAndSwap(head, head|closed) {
		q.after(r, r.shift-2)
		q.advance()
	}
}

// Idle reports whether the queue certainly holds nothing, not even a claim
// whose value is yet to be written, and is not sealed. Only the consumer may call it.
func (q *Queue[T]) Idle() bool { return q.first.tail.Load() == q.head }

// Exhausted reports whether the queue is sealed and its last value has been taken.
// Only the consumer may call it.
func (q *Queue[T]) Exhausted() bool {
	r := q.first
	return r.next.Load() == r && r.tail.Load() == q.head|closed
}

// Oversized reports whether the ring would shrink if Pop found it empty often
// enough. Only the consumer may call it.
func (q *Queue[T]) Oversized() bool { return q.first.size() > keepSize }
