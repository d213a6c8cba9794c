//go:build !fastlocal_explore

package step

import (
	"sync"
	"sync/atomic"
)

type (
	// Bool is atomic.Bool.
	Bool = atomic.Bool
	// Int32 is atomic.Int32.
	Int32 = atomic.Int32
	// Int64 is atomic.Int64.
	Int64 = atomic.Int64
	// Pointer is atomic.Pointer.
	Pointer[T any] = atomic.Pointer[T]
	// Mutex is sync.Mutex.
	Mutex = sync.Mutex
)

// A Word is an atomic.Uint64 that its only holder can also set without an atomic write.
type Word struct {
	_     [0]atomic.Uint64 // aligns value
	value uint64
}

// Set is a plain store.
func (w *Word) Set(value uint64) { w.value = value }

// Swap is atomic.
func (w *Word) Swap(value uint64) (old uint64) { return atomic.SwapUint64(&w.value, value) }

// Go is the go statement.
func Go(fn func()) { go fn() }

// An Event wakes one goroutine, once.
type Event struct{ set chan struct{} }

// Init prepares e.
func (e *Event) Init() { e.set = make(chan struct{}) }

// Set ends the Wait.
func (e *Event) Set() { close(e.set) }

// Wait returns true after Set, or false once cancel is closed.
func (e *Event) Wait(cancel <-chan struct{}) bool {
	select {
	case <-e.set:
		return true
	case <-cancel:
		return false
	}
}
