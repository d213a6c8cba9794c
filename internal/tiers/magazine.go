package tiers

import (
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A magazine is one P's stack of values. It has no room until that P gets from the pool
// or feeds another that does, so that nothing is stranded where it will not be used.
//
// Invariant: only a goroutine that is pinned to the magazine's P touches it, which
// orders the accesses. The first n slots are full, and the rest hold the zero value.
// Changing the room takes the depot's lock too, so either is enough to read it.
type magazine[T any] struct {
	n     int
	slots []T // as long as room, unless a sample has hidden the free ones
	room  int
	sampler
}

// TakeOr takes a value from the magazine of the caller's P, or else returns miss(). A caller
// whose Policy has private caches passes true for sampled, and then misses at each sample.
//
// The fast paths take their slow twins as function literals, which are inlined with them.
// The compiler would not merge a test of a second result with the branch that set it.
func (pool *Pool[T]) TakeOr(sampled bool, miss func() T) T {
	return rt.InlineLeaf(func() T {
		if p := pool.core.Load(); p != nil {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if top := m.n - 1; uint(top) < uint(len(m.slots)) && (!sampled || (m.gets+1)%sampleEvery != 0) {
					v := take(&m.slots[top])
					if m.n = top; sampled {
						m.gets++
					}
					step.Unpin()
					return v
				}
			}
			step.Unpin()
		}
		return miss()
	})
}

// GiveOr adds v to the magazine of the caller's P, or else calls miss.
func (pool *Pool[T]) GiveOr(v T, miss func()) {
	rt.InlineLeafDo(func() {
		if p := pool.core.Load(); p != nil {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if top := m.n; uint(top) < uint(len(m.slots)) {
					m.slots[top] = v
					m.n = top + 1
					step.Unpin()
					return
				}
			}
			step.Unpin()
		}
		miss()
	})
}

// Preview calls fn with the values in the magazine of the caller's P. It runs pinned, so it
// must be short and must not block.
func (pool *Pool[T]) Preview(fn func([]T)) {
	if p := pool.core.Load(); p != nil {
		g, own := p.pin()
		fn(g.magazine(own).slots[:g.magazine(own).n])
		step.Unpin()
	}
}

// open undoes a sample's hiding of the free slots, and returns all of them.
func (m *magazine[T]) open() []T {
	m.slots = m.slots[:m.room]
	return m.slots
}

// take returns *p, and leaves the zero value there.
func take[T any](p *T) (v T) {
	v, *p = *p, v
	return v
}

// move empties from into to. During a collection, this is far cheaper than copy and
// clear, with their bulk write barriers.
func move[T any](to, from []T) {
	to = to[:len(from)]
	for i := range from {
		to[i] = take(&from[i])
	}
}

// load moves in as many values from the top of stack as it can, up to most.
// It returns what is left of stack.
func (m *magazine[T]) load(stack []T, most int) []T {
	n, slots := m.n, m.open()
	most = min(most, len(stack), len(slots)-n)
	rest := len(stack) - most
	move(slots[n:], stack[rest:])
	m.n = n + most
	return stack[:rest]
}

// unload moves up to most values to the top of stack, which has the capacity for them.
func (m *magazine[T]) unload(stack []T, most int) []T {
	n := m.n
	most = min(most, n)
	move(stack[len(stack):cap(stack)], m.slots[n-most:n])
	m.n = n - most
	return stack[:len(stack)+most]
}

func (m *magazine[T]) resize(room int) {
	if room > cap(m.slots) {
		m.slots = grown(m.slots, room)
	}
	m.slots, m.room = m.slots[:room], room
}

// grown returns the values of s, followed by zero ones up to the given length. Filling
// its cache lines keeps the array from sharing one with other objects.
func grown[T any](s []T, length int) []T {
	larger := make([]T, length, max(length, linePair/max(int(unsafe.Sizeof(*new(T))), 1)))
	copy(larger, s)
	return larger
}
