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
	slots []T // its length is the magazine's room

	getter uint64 // the goroutine that made the last call of Get here
	streak uint64 // its uses since another's
}

// TakeOr takes a value from the magazine of the caller's P, or else returns miss().
//
// The fast paths take their slow twins as function literals, which are inlined with them.
// The compiler would not merge a test of a second result with the branch that set it.
func (pool *Pool[T]) TakeOr(miss func() T) T {
	return rt.InlineInner(func() T {
		if p := pool.core.Load(); p != nil {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if top := m.n - 1; uint(top) < uint(len(m.slots)) {
					v := take(&m.slots[top])
					m.n = top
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
	rt.InlineInnerDo(func() {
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

// TryGetOr is the part of Get that needs to know nothing of a Policy but whether it has
// Returns. It serves goroutine id, the caller, from the magazine, if it has no private cache.
// Otherwise it returns miss().
func (pool *Pool[T]) TryGetOr(id rt.Quick, returns bool, miss func() T) T {
	return rt.InlineInner(func() T {
		if p := pool.core.Load(); p != nil && p.lacksCache(id) {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if m.noteGet(uint64(id)); m.n > 0 && (!returns || m.countUnlessBusy()) {
					v := m.pop()
					step.Unpin()
					return v
				}
			}
			step.Unpin()
		}
		return miss()
	})
}

// TryPut is to Put as TryGetOr is to Get. It reports whether it has stored v.
func (pool *Pool[T]) TryPut(id rt.Quick, v T) bool {
	return rt.InlineInner(func() bool {
		if p := pool.core.Load(); p != nil && p.lacksCache(id) {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if m.n < m.room() && (m.getter != uint64(id) || m.countUnlessBusy()) {
					m.push(v)
					step.Unpin()
					return true
				}
			}
			step.Unpin()
		}
		return false
	})
}

func (m *magazine[T]) room() int { return len(m.slots) }

func (m *magazine[T]) pop() T {
	m.n--
	return take(&m.slots[m.n])
}

func (m *magazine[T]) push(v T) { m.slots[m.n], m.n = v, m.n+1 }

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
	n, slots := m.n, m.slots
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
		// Filling its cache lines keeps the array from sharing one with other objects.
		m.slots = grown(m.slots, max(room, linePair/max(int(unsafe.Sizeof(*new(T))), 1)))
	}
	m.slots = m.slots[:room]
}

func (m *magazine[T]) noteGet(id uint64) {
	if m.getter != id {
		m.getter = id
		m.streak = 0
	}
}

// count notes one more use, and reports whether that makes the getter busy.
func (m *magazine[T]) count() bool {
	m.streak++
	return m.streak%Busy == 0
}

// countUnlessBusy notes one more use, or reports false and leaves that to count.
func (m *magazine[T]) countUnlessBusy() bool {
	streak := m.streak + 1
	if streak%Busy == 0 {
		return false
	}
	m.streak = streak
	return true
}
