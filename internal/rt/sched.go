package rt

import (
	"runtime"
	"sync"
	_ "unsafe" // for go:linkname
)

// ProcPin keeps the caller on its P, and the world running, until ProcUnpin.
// It returns the P's id. The runtime promises to keep both functions linkable.
//
//go:linkname ProcPin runtime.procPin
func ProcPin() int

// ProcUnpin undoes ProcPin.
//
//go:linkname ProcUnpin runtime.procUnpin
func ProcUnpin()

// AfterGC calls fn once, after the next garbage collection that starts. It
// needs no goroutine and no timer. fn runs on one of the runtime's goroutines,
// outside any synctest bubble, and must not block.
//
// One lost call would end a chain of them for good, so it takes the first of two
// ways. A cleanup stays queued on the P that swept its object if GOMAXPROCS falls at
// that moment, and a finalizer waits behind any other that blocks.
func AfterGC(fn func()) {
	once := sync.OnceFunc(fn)
	// Being pointers keeps the sentinels out of the tiny allocator, where a
	// neighbour could keep them alive.
	runtime.SetFinalizer(new(*byte), func(**byte) { once() })
	runtime.AddCleanup(new(*byte), func(once func()) { once() }, once)
}
