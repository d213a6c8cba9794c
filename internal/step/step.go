//go:build !fastlocal_explore

package step

import "github.com/fastlocal-go/fastlocal/internal/quiet"

type (
	// Bool is quiet.Bool.
	Bool = quiet.Bool
	// Int32 is quiet.Int32.
	Int32 = quiet.Int32
	// Int64 is quiet.Int64.
	Int64 = quiet.Int64
	// Uint32 is quiet.Uint32.
	Uint32 = quiet.Uint32
	// Uint64 is quiet.Uint64.
	Uint64 = quiet.Uint64
	// Pointer is quiet.Pointer.
	Pointer[T any] = quiet.Pointer[T]
	// Mutex is quiet.Mutex.
	Mutex = quiet.Mutex
)

// Go is the go statement.
func Go(fn func()) { go fn() }

// An Event wakes one goroutine, once.
type Event struct{ set chan struct{} }

// Init prepares e.
func (e *Event) Init() { quiet.Store(&e.set, make(chan struct{})) }

// Set ends the Wait.
func (e *Event) Set() {
	quiet.Begin()
	defer quiet.End()
	close(quiet.Load(&e.set))
}

// Wait returns true after Set, or false once cancel is closed.
func (e *Event) Wait(cancel <-chan struct{}) bool {
	quiet.Begin()
	defer quiet.End()
	select {
	case <-e.set:
		return true
	case <-cancel:
		return false
	}
}
