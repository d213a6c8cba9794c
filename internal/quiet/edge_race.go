//go:build race

package quiet

import (
	"runtime"
	"unsafe"
)

// An Edge orders one goroutine before another for the race detector, and nobody else.
// It may be copied along with the value that it hands over, and used again afterwards.
// Its uses must not overlap. Without -race it takes no space.
type Edge struct{ token *uint64 }

// Release makes the caller's past the start of the edge, in place of any earlier one.
func (e *Edge) Release() {
	if Load(&e.token) == nil {
		Store(&e.token, new(uint64))
	}
	runtime.RaceRelease(unsafe.Pointer(Load(&e.token)))
}

// Acquire puts the caller after the last Release, if there was one.
func (e *Edge) Acquire() {
	if token := Load(&e.token); token != nil {
		runtime.RaceAcquire(unsafe.Pointer(token))
	}
}
