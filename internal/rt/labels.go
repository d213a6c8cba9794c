package rt

import "unsafe"

// ClearLabels removes the pprof labels that the caller has from its creator. Package
// runtime/pprof can do that too, but would be linked into every program.
func ClearLabels() { setLabels(nil) }

// The runtime promises to keep this function linkable.
//
//go:linkname setLabels runtime/pprof.runtime_setProfLabel
func setLabels(labels unsafe.Pointer)
