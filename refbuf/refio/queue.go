package refio

import (
	"math"
	"net"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/internal/raw"
)

const (
	// A buffer of up to copyUpTo bytes is copied. That costs less than a part of its own, and
	// lets the sender reuse it while it is in its processor's cache.
	copyUpTo = 512

	// Copies go into chunks, which double up to this size.
	maxChunk = 32 << 10

	// A queue's share of memory is its limit, but at least minShare. So a small queue can keep
	// one of a Reader's blocks.
	minShare = 128 << 10

	// partCost is about what a part and its view take, beside their block.
	partCost = 256

	// lookBack is how many parts are searched for one with the same block. A miss counts the
	// block twice, which is safe.
	lookBack = 16
)

// A queue holds the bytes that a Writer has accepted and not yet written, and counts the
// memory that they keep alive.
//
// Invariant: size is the bytes of the parts, none of which is empty, and kept is their cost.
// An empty queue holds nothing.
//
// Views bring kept up to three shares at most, and copies add the fourth.
type queue struct {
	size  int
	kept  int64
	parts []part
	chunk chunk
	limit int // immutable
}

// A part is bytes that lie together, with a reference that keeps them.
type part struct {
	data  []byte
	buf   *refbuf.Buf
	block *byte // identifies the memory behind buf
	cost  int   // of that memory, unless a later part has taken it over
}

// A chunk is the buffer that copies go into. The queue has a reference of its own to it, while
// any part is in it.
type chunk struct {
	buf    *refbuf.Buf
	data   []byte // the rest of its capacity is free
	budget *refbuf.Allocator
}

func (q *queue) share() int64 { return min(int64(max(q.limit, minShare)), math.MaxInt64/4) }

// room returns how many more bytes fit. None do if a full budget has refused so many copies
// that too much is kept.
func (q *queue) room() int {
	if q.kept > 4*q.share() {
		return 0
	}
	return q.limit - q.size
}

// add appends the unread bytes of b. It takes no reference over.
//
// A view lets many Writers share one buffer, but keeps its whole block. So the bytes are copied
// if the queue would keep too much. Those that are less than a third of their block, which
// growth by doubling never leaves, give way first.
func (q *queue) add(b *refbuf.Buf) {
	p := b.Bytes()
	block, size, budget := backing(b)
	allowed := 2 * q.share()
	if size/3 <= len(p) {
		allowed = 3 * max(q.share(), int64(q.size)+int64(len(p)))
	}
	if len(p) <= copyUpTo || q.kept+int64(size) > allowed && q.find(block) == nil {
		p = q.copy(p, budget)
	}
	if len(p) > 0 {
		// A view keeps the bytes, whatever other holders of b append or discard.
		q.push(p, b.ReadOnly())
	}
}

// find returns the last part with the given block, or nil.
func (q *queue) find(block *byte) *part {
	for i := len(q.parts) - 1; i >= max(len(q.parts)-lookBack, 0) && block != nil; i-- {
		if q.parts[i].block == block {
			return &q.parts[i]
		}
	}
	return nil
}

// push appends p, and takes over the reference to b that keeps it.
func (q *queue) push(p []byte, b *refbuf.Buf) {
	block, cost, _ := backing(b)
	if int64(len(p)) > q.share() {
		cost = 0 // it came in beyond the limit, and what has been written of it must make room
	}
	if earlier := q.find(block); earlier != nil {
		q.kept -= int64(earlier.cost)
		earlier.cost = 0
	}
	q.parts = append(q.parts, part{p, b, block, cost})
	q.size += len(p)
	q.kept += int64(cost) + partCost
}

// copy appends p in chunks that count against budget, unless that is nil. It returns what
// the budget had no room for.
func (q *queue) copy(p []byte, budget *refbuf.Allocator) []byte {
	for c := &q.chunk; len(p) > 0; {
		if len(c.data) == cap(c.data) || budget != nil && budget != c.budget {
			b, err := tryGet(budget, 2*min(max(len(p), len(c.data)), maxChunk/2))
			if err != nil {
				break
			}
			c.release()
			*c = chunk{b, claim(b)[:0], budget}
		}
		used := len(c.data)
		n := copy(c.data[used:cap(c.data)], p)
		c.data, p = c.data[:used+n], p[n:]
		if last := len(q.parts) - 1; last >= 0 && q.parts[last].buf == c.buf {
			q.parts[last].data = q.parts[last].data[:len(q.parts[last].data)+n]
			q.size += n
		} else {
			q.push(c.data[used:], c.buf.Retain())
		}
	}
	return p
}

func (c *chunk) release() {
	if c.buf != nil {
		c.buf.Release()
	}
	*c = chunk{}
}

// front appends the first n bytes to vector, or as many as there are. They stay valid, and
// unchanged, until they are removed. It also returns the budget of the first.
func (q *queue) front(vector net.Buffers, n int) (net.Buffers, *refbuf.Allocator) {
	for i := 0; i < min(len(q.parts), raw.MaxVector) && n > 0; i++ {
		size := min(n, len(q.parts[i].data))
		vector, n = append(vector, q.parts[i].data[:size:size]), n-size
	}
	_, _, budget := backing(q.parts[0].buf)
	return vector, budget
}

// remove drops the first n bytes.
func (q *queue) remove(n int) {
	q.size -= n
	for len(q.parts) > 0 && n >= len(q.parts[0].data) {
		first := &q.parts[0]
		n -= len(first.data)
		q.kept -= int64(first.cost) + partCost
		if first.buf == q.chunk.buf && first.cost > 0 { // the chunk's last part
			q.chunk.release()
		}
		first.buf.Release()
		*first, q.parts = part{}, q.parts[1:]
	}
	if q.size > 0 {
		q.parts[0].data = q.parts[0].data[n:]
	} else {
		q.parts = nil
	}
}
