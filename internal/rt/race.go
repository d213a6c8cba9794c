//go:build race

package rt

import (
	"runtime"
	"sync"
	"time"
	"unsafe"
)

// Race reports whether the race detector is on.
const Race = true

// RaceAcquire tells the race detector that the caller comes after every
// RaceRelease of p.
func RaceAcquire[T any](p *T) { runtime.RaceAcquire(unsafe.Pointer(p)) }

// RaceRelease is the counterpart of RaceAcquire.
func RaceRelease[T any](p *T) { runtime.RaceReleaseMerge(unsafe.Pointer(p)) }

// RaceBarrier tells the race detector that the caller comes after all that any
// goroutine has done so far. The detector draws no edge from a goroutine's end,
// but it does draw one from everything to a finalizer or a cleanup, so this
// forces a collection. No goroutine of the user's may call it: that would hide its races.
//
// If the user's finalizers and cleanups hold it up for longer than patience, it has stuck called.
func RaceBarrier(patience time.Duration, stuck func()) {
	var passed sync.Mutex // unlike a channel, usable across a synctest bubble
	passed.Lock()
	AfterGC(passed.Unlock)
	runtime.GC()
	defer time.AfterFunc(patience, stuck).Stop()
	passed.Lock()
}
