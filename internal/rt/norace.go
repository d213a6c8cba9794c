//go:build !race

package rt

// Race reports whether the race detector is on.
const Race = false

// RaceAcquire does nothing without the race detector.
func RaceAcquire[T any](*T) {}

// RaceRelease does nothing without the race detector.
func RaceRelease[T any](*T) {}
