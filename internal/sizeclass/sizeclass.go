// Package sizeclass rounds sizes of memory to a few that can be pooled.
//
// The classes start at 64 bytes, and there are four to each doubling. So a request
// for one byte more than a class wastes at most a quarter.
package sizeclass

import "math/bits"

const (
	minBits = 6

	// MinSize is the size of the smallest class.
	MinSize = 1 << minBits
	// MaxSize is the size of the largest class.
	MaxSize = 1 << 30
	// Count is the number of classes.
	Count = (30-minBits)*4 + 1
)

// Of returns the smallest class that holds n bytes, for n <= MaxSize+1.
func Of(n int) int {
	if n <= MinSize {
		return 0
	}
	top := bits.Len(uint(n-1)) - 1
	quarter := (n - 1) >> (uint(top-2) & 31) & 3
	return (top-minBits)*4 + quarter + 1
}

// Size returns the bytes that a class holds.
func Size(class int) int { return (4 + class%4) << (class/4 + minBits - 2) }
