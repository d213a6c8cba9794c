package rt

import "unsafe"

// ClearLabels removes the pprof labels that the caller has from its creator.
func ClearLabels() { SetLabels(nil) }

// Labels returns the caller's set of pprof labels, or nil. The runtime promises to keep
// this function and the next linkable.
//
//go:linkname Labels runtime/pprof.runtime_getProfLabel
func Labels() unsafe.Pointer

// SetLabels gives the caller nil, or a set that Labels has returned.
//
//go:linkname SetLabels runtime/pprof.runtime_setProfLabel
func SetLabels(labels unsafe.Pointer)
