package rt

import (
	"runtime"
	"runtime/metrics"
	"time"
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
// needs no goroutine and no timer. fn runs on the runtime's finalizer goroutine,
// outside any synctest bubble, and must not block.
//
// It uses a finalizer because cleanups queue on the P that swept their object, and
// stay there if GOMAXPROCS falls at that moment. One lost call would end a chain
// of them for good.
func AfterGC(fn func()) {
	// Being a pointer keeps the sentinel out of the tiny allocator, where a
	// neighbour could keep it alive.
	runtime.SetFinalizer(&fn, func(fn *func()) { (*fn)() })
}

// GCCycles returns the number of completed garbage collections.
func GCCycles() uint64 {
	sample := []metrics.Sample{{Name: "/gc/cycles/total:gc-cycles"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// InBubble reports whether the caller is in a testing/synctest bubble, whose
// clock gives no monotonic reading.
func InBubble() bool {
	now := time.Now()
	return now == now.Round(0) //nolint:staticcheck // == compares the monotonic reading, and Equal does not.
}
