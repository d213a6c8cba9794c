//go:build gc && !ftl_portable && (amd64 || arm64)

package rt

import "runtime"

// Callers is like [runtime.Callers] with nothing skipped but itself, and far cheaper
// where it can follow frame pointers. Give the result to [runtime.CallersFrames], which
// fills in the inlined calls. Such a walk shows the compiler's wrappers, ends at a call
// from C, and lacks the caller of a frameless function that faulted.
//
//go:noinline
func Callers(pcs []uintptr) int {
	if fast {
		return walkFrames(pcs)
	}
	return runtime.Callers(2, pcs)
}

// walkFrames follows the frame records, each a saved frame pointer and a return
// address. It stops at one that is not further up this goroutine's stack, so a C frame
// or a broken chain shortens the result and does no harm.
//
//go:noescape
func walkFrames(pcs []uintptr) int
