//go:build !race

package quiet

// An Edge is nothing without the race detector.
type Edge struct{}

// Release does nothing.
func (*Edge) Release() {}

// Acquire does nothing.
func (*Edge) Acquire() {}
