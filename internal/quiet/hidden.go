//go:build race && !fastlocal_showrace

package quiet

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Hidden reports whether the race detector is on, and does not see this package.
const Hidden = true

// Begin hides the caller's channel operations, go statements and other
// synchronisation until End. No user code may run between the two.
//
//go:norace
func Begin() { runtime.RaceDisable() }

// End undoes Begin.
//
//go:norace
func End() { runtime.RaceEnable() }

// Load returns *p.
//
//go:norace
func Load[T any](p *T) T { return *p }

// Store sets *p.
//
//go:norace
func Store[T any](p *T, v T) { *p = v }

// Append is append, for one value.
func Append[T any](s []T, v T) []T {
	n := len(s)
	if n == cap(s) {
		grown := make([]T, n, 2*n+1)
		Copy(grown, s)
		s = grown
	}
	s = s[:n+1]
	Store(&s[n], v)
	return s
}

// Copy is copy, for slices that do not overlap or where dst starts first.
func Copy[T any](dst, src []T) int {
	n := min(len(dst), len(src))
	for i := range n {
		Store(&dst[i], Load(&src[i]))
	}
	return n
}

// The wrappers below are marked norace, and defer nothing, because the detector remembers only
// so many of a goroutine's calls and accesses, and drops a report whose first half it has forgotten.

// A Mutex is a sync.Mutex.
type Mutex struct{ mu sync.Mutex }

// Lock locks m.
//
//go:norace
func (m *Mutex) Lock() {
	Begin()
	m.mu.Lock()
	End()
}

// TryLock locks m if it is free, and reports whether it did.
//
//go:norace
func (m *Mutex) TryLock() bool {
	Begin()
	result := m.mu.TryLock()
	End()
	return result
}

// Unlock unlocks m.
//
//go:norace
func (m *Mutex) Unlock() {
	Begin()
	m.mu.Unlock()
	End()
}

type (
	// Bool is atomic.Bool.
	Bool = word[bool, atomic.Bool, *atomic.Bool]
	// Int32 is atomic.Int32.
	Int32 = number[int32, atomic.Int32, *atomic.Int32]
	// Int64 is atomic.Int64.
	Int64 = number[int64, atomic.Int64, *atomic.Int64]
	// Uint32 is atomic.Uint32.
	Uint32 = number[uint32, atomic.Uint32, *atomic.Uint32]
	// Uint64 is atomic.Uint64.
	Uint64 = number[uint64, atomic.Uint64, *atomic.Uint64]
)

// atomicOf is a pointer to A, the type in sync/atomic that holds a T.
type atomicOf[T, A any] interface {
	*A
	Load() T
	Store(T)
	Swap(T) T
	CompareAndSwap(T, T) bool
}

type word[T, A any, P atomicOf[T, A]] struct{ v A }

//go:norace
func (w *word[T, A, P]) Load() T {
	Begin()
	result := P(&w.v).Load()
	End()
	return result
}

//go:norace
func (w *word[T, A, P]) Store(v T) {
	Begin()
	P(&w.v).Store(v)
	End()
}

//go:norace
func (w *word[T, A, P]) Swap(v T) T {
	Begin()
	result := P(&w.v).Swap(v)
	End()
	return result
}

//go:norace
func (w *word[T, A, P]) CompareAndSwap(old, v T) bool {
	Begin()
	result := P(&w.v).CompareAndSwap(old, v)
	End()
	return result
}

type number[T, A any, P interface {
	atomicOf[T, A]
	Add(T) T
}] struct{ word[T, A, P] }

//go:norace
func (n *number[T, A, P]) Add(delta T) T {
	Begin()
	result := P(&n.v).Add(delta)
	End()
	return result
}

// A Pointer is an atomic.Pointer.
type Pointer[T any] struct {
	word[*T, atomic.Pointer[T], *atomic.Pointer[T]]
}
