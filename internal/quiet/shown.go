//go:build !race || fastlocal_showrace

package quiet

import (
	"sync"
	"sync/atomic"
)

// Hidden reports whether the race detector is on, and does not see this package.
const Hidden = false

type (
	// Bool is atomic.Bool.
	Bool = atomic.Bool
	// Int64 is atomic.Int64.
	Int64 = atomic.Int64
	// Uint32 is atomic.Uint32.
	Uint32 = atomic.Uint32
	// Uint64 is atomic.Uint64.
	Uint64 = atomic.Uint64
	// Pointer is atomic.Pointer.
	Pointer[T any] = atomic.Pointer[T]
	// Mutex is sync.Mutex.
	Mutex = sync.Mutex
)

// Load returns *p.
func Load[T any](p *T) T { return *p }

// Store sets *p.
func Store[T any](p *T, v T) { *p = v }

// Append is append, for one value.
func Append[T any](s []T, v T) []T { return append(s, v) }

// Copy is copy, for slices that do not overlap or where dst starts first.
func Copy[T any](dst, src []T) { copy(dst, src) }
