//go:build race

package rt

import (
	"runtime"
	"unsafe"
)

// Race reports whether the race detector is on.
const Race = true

// RaceAcquire tells the race detector that the caller comes after every
// RaceRelease of p.
func RaceAcquire[T any](p *T) { runtime.RaceAcquire(unsafe.Pointer(p)) }

// RaceRelease is the counterpart of RaceAcquire.
func RaceRelease[T any](p *T) { runtime.RaceReleaseMerge(unsafe.Pointer(p)) }
