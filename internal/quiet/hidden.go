//go:build race && !fastlocal_showrace

package quiet

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Hidden reports whether the race detector is on, and does not see this package.
const Hidden = true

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
func Copy[T any](dst, src []T) {
	for i := range min(len(dst), len(src)) {
		Store(&dst[i], Load(&src[i]))
	}
}

// The wrappers below are marked norace, and defer nothing, because the detector remembers only
// so many of a goroutine's calls and accesses, and drops a report whose first half it has forgotten.

// A Mutex is a sync.Mutex.
type Mutex struct{ mu sync.Mutex }

// Lock locks m.
//
//go:norace
func (m *Mutex) Lock() {
	runtime.RaceDisable()
	m.mu.Lock()
	runtime.RaceEnable()
}

// Unlock unlocks m.
//
//go:norace
func (m *Mutex) Unlock() {
	runtime.RaceDisable()
	m.mu.Unlock()
	runtime.RaceEnable()
}

type (
	// Bool is atomic.Bool.
	Bool = word[bool, atomic.Bool, *atomic.Bool]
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
	Swap(T) T
	CompareAndSwap(T, T) bool
}

type word[T, A any, P atomicOf[T, A]] struct{ v A }

//go:norace
func (w *word[T, A, P]) Load() T {
	runtime.RaceDisable()
	result := P(&w.v).Load()
	runtime.RaceEnable()
	return result
}

// Store swaps, since a hidden store is a plain one, which a later load may pass.
//
//go:norace
func (w *word[T, A, P]) Store(v T) { w.Swap(v) }

//go:norace
func (w *word[T, A, P]) Swap(v T) T {
	runtime.RaceDisable()
	result := P(&w.v).Swap(v)
	runtime.RaceEnable()
	return result
}

//go:norace
func (w *word[T, A, P]) CompareAndSwap(old, v T) bool {
	runtime.RaceDisable()
	result := P(&w.v).CompareAndSwap(old, v)
	runtime.RaceEnable()
	return result
}

type number[T, A any, P interface {
	atomicOf[T, A]
	Add(T) T
}] struct{ word[T, A, P] }

//go:norace
func (n *number[T, A, P]) Add(delta T) T {
	runtime.RaceDisable()
	result := P(&n.v).Add(delta)
	runtime.RaceEnable()
	return result
}

// A Pointer is an atomic.Pointer.
type Pointer[T any] struct {
	word[*T, atomic.Pointer[T], *atomic.Pointer[T]]
}
