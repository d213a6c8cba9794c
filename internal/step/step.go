//go:build !fastlocal_explore

// Package step names the atomic types of fastlocal's lock-free algorithms.
//
// They are the types of sync/atomic. Under the build tag fastlocal_explore,
// which is for this module's tests alone, each operation is also a point where
// Explore switches threads. So the tests run every schedule of the code that
// ships, and not of a model of it.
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
