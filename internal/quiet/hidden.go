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
func Begin() { runtime.RaceDisable() }

// End undoes Begin.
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

// A Mutex is a sync.Mutex.
type Mutex struct{ mu sync.Mutex }

// Lock locks m.
func (m *Mutex) Lock() { Begin(); defer End(); m.mu.Lock() }

// TryLock locks m if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { Begin(); defer End(); return m.mu.TryLock() }

// Unlock unlocks m.
func (m *Mutex) Unlock() { Begin(); defer End(); m.mu.Unlock() }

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

func (w *word[T, A, P]) Load() T    { Begin(); defer End(); return P(&w.v).Load() }
func (w *word[T, A, P]) Store(v T)  { Begin(); defer End(); P(&w.v).Store(v) }
func (w *word[T, A, P]) Swap(v T) T { Begin(); defer End(); return P(&w.v).Swap(v) }

func (w *word[T, A, P]) CompareAndSwap(old, v T) bool {
	Begin()
	defer End()
	return P(&w.v).CompareAndSwap(old, v)
}

type number[T, A any, P interface {
	atomicOf[T, A]
	Add(T) T
}] struct{ word[T, A, P] }

func (n *number[T, A, P]) Add(delta T) T { Begin(); defer End(); return P(&n.v).Add(delta) }

// A Pointer is an atomic.Pointer.
type Pointer[T any] struct {
	word[*T, atomic.Pointer[T], *atomic.Pointer[T]]
}
