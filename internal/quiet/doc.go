// Package quiet is synchronisation that the race detector does not see.
//
// The detector treats two goroutines that use one lock or one atomic as ordered, and
// then misses a race between them. Goroutines that merely share the library must not
// be ordered by it. So all of its locks and atomics come from this package, the plain
// memory that they guard or publish is written with [Store] or [New], and each edge that
// the API promises is drawn by hand. Reads may be plain: the detector reports no read of
// memory whose writes it has not seen.
//
// Without -race, everything here is its namesake in sync or sync/atomic, or a plain
// access. The same holds with -race and the build tag fastlocal_showrace, under which
// the detector checks the library's own structures.
//
// The runtime reports append, copy, clear and map operations to the detector whoever
// calls them. Shared slices therefore use [Append] and [Copy], and maps are not shared.
package quiet
