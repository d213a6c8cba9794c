//go:build !gc || ftl_portable || !(amd64 || arm64)

package rt

import "runtime"

// Callers is like [runtime.Callers] with nothing skipped but itself.
func Callers(pcs []uintptr) int { return runtime.Callers(2, pcs) }
