package tiers

import (
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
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
	slots []slot[T] // its length is the magazine's room

	getter uint64 // the goroutine that made the last call of Get here
	streak uint64 // its uses since another's
}

// TakeOr takes a value from the magazine of the caller's P, or else returns miss().
//
// The fast paths take their slow twins as function literals, which are inlined with them.
// The compiler would not merge a test of a second result with the branch that set it.
func (pool *Pool[T]) TakeOr(miss func() T) T {
	return inlineTake(func() T {
		if p := pool.core.Load(); p != nil {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if top := m.n - 1; uint(top) < uint(len(m.slots)) {
					v := m.slots[top].take()
					quiet.Store(&m.n, top)
					m.unpin()
					return v
				}
				quiet.Release(m)
			}
			step.Unpin()
		}
		return miss()
	})
}

// GiveOr adds v to the magazine of the caller's P, or else calls miss.
func (pool *Pool[T]) GiveOr(v T, miss func()) {
	inlineGive(func() {
		if p := pool.core.Load(); p != nil {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if top := m.n; uint(top) < uint(len(m.slots)) {
					m.slots[top].fill(v)
					quiet.Store(&m.n, top+1)
					m.unpin()
					return
				}
				quiet.Release(m)
			}
			step.Unpin()
		}
		miss()
	})
}

// TryGet is the part of Get that needs to know nothing of a Policy but whether it has Returns.
// It serves goroutine id, the caller, from the magazine, if it has no private cache.
func (pool *Pool[T]) TryGet(id rt.Quick, returns bool) (T, bool) {
	return inlineTryGet(func() (v T, ok bool) {
		if p := pool.core.Load(); p != nil && p.lacksCache(id) {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if m.noteGet(uint64(id)); m.n > 0 && (!returns || m.countUnlessBusy()) {
					v = m.pop()
					m.unpin()
					return v, true
				}
				quiet.Release(m)
			}
			step.Unpin()
		}
		return v, false
	})
}

// TryPut is to Put as TryGet is to Get.
func (pool *Pool[T]) TryPut(id rt.Quick, v T) bool {
	return inlineTryPut(func() bool {
		if p := pool.core.Load(); p != nil && p.lacksCache(id) {
			own := step.Pin()
			if g := p.current.Load(); g != nil && g.has(own) {
				m := g.magazine(own)
				if m.n < m.room() && (m.getter != uint64(id) || m.countUnlessBusy()) {
					m.push(v)
					m.unpin()
					return true
				}
				quiet.Release(m)
			}
			step.Unpin()
		}
		return false
	})
}

// These are rt.Inline, for bodies that are inlined into one of that.
func inlineTryGet[T any](f func() (T, bool)) (T, bool) { return f() }
func inlineTryPut(f func() bool) bool                  { return f() }
func inlineTake[T any](f func() T) T                   { return f() }
func inlineGive(f func())                              { f() }

func (m *magazine[T]) unpin() {
	quiet.Release(m)
	step.Unpin()
}

func (m *magazine[T]) room() int { return len(m.slots) }

func (m *magazine[T]) pop() T {
	top := m.n - 1
	v := m.slots[top].take()
	quiet.Store(&m.n, top)
	return v
}

func (m *magazine[T]) push(v T) {
	top := m.n
	m.slots[top].fill(v)
	quiet.Store(&m.n, top+1)
}

// load moves in as many values from the top of stack as it can, up to most.
// It returns what is left of stack.
func (m *magazine[T]) load(stack []slot[T], most int) []slot[T] {
	n, slots := m.n, m.slots
	most = min(most, len(stack), len(slots)-n)
	rest := len(stack) - most
	move(slots[n:], stack[rest:])
	quiet.Store(&m.n, n+most)
	return stack[:rest]
}

// unload moves up to most values to the top of stack, which has the capacity for them.
func (m *magazine[T]) unload(stack []slot[T], most int) []slot[T] {
	n := m.n
	most = min(most, n)
	move(stack[len(stack):cap(stack)], m.slots[n-most:n])
	quiet.Store(&m.n, n-most)
	return stack[:len(stack)+most]
}

func (m *magazine[T]) resize(room int) {
	slots := m.slots
	if room > cap(slots) {
		// Filling its cache lines keeps the array from sharing one with other objects.
		slots = grown(slots, max(room, linePair/max(int(unsafe.Sizeof(slot[T]{})), 1)))
	}
	quiet.Store(&m.slots, slots[:room])
}

func (m *magazine[T]) noteGet(id uint64) {
	if m.getter != id {
		quiet.Store(&m.getter, id)
		quiet.Store(&m.streak, 0)
	}
}

// count notes one more use, and reports whether that makes the getter busy.
func (m *magazine[T]) count() bool {
	quiet.Store(&m.streak, m.streak+1)
	return m.streak%Busy == 0
}

// countUnlessBusy notes one more use, or reports false and leaves that to count.
func (m *magazine[T]) countUnlessBusy() bool {
	streak := m.streak + 1
	if streak%Busy == 0 {
		return false
	}
	quiet.Store(&m.streak, streak)
	return true
}
