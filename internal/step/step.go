//go:build !fastlocal_explore

package step

import "sync/atomic"

type (
	// Int32 is atomic.Int32.
	Int32 = atomic.Int32
	// Int64 is atomic.Int64.
	Int64 = atomic.Int64
	// Pointer is atomic.Pointer.
	Pointer[T any] = atomic.Pointer[T]
)
