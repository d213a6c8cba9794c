// Package quiet is synchronisation that the race detector does not see.
//
// The detector treats two goroutines that use one lock or one atomic as ordered, and
// then misses a race between them. So what the library's most ordinary calls share has its
// locks and atomics from this package, and the memory that those guard or publish is written
// with [Store] or [New]. Reads may be plain: the detector reports no read of memory whose
// writes it has not seen. Everything that waits, or is rare, uses package sync.
//
// Each function hides one operation, and there is no way to hide a stretch of code. A goroutine
// or a timer that was started while hidden would be accused of races, or crash.
// TestOnlySingleOperationsAreHidden keeps it so.
//
// Without -race, everything here is its namesake in sync or sync/atomic, or a plain
// access. The same holds with -race and the build tag fastlocal_showrace, under which
// the detector checks the library's own structures.
//
// The runtime reports append, copy, clear and map operations to the detector whoever
// calls them. Shared slices therefore use [Append] and [Copy], and maps are not shared.
package quiet
