package refbuf

import "math/bits"

// Size classes start at 64 bytes, and there are four to each doubling. So a
// request for one byte more than a class wastes at most a quarter.
const (
	minClassBits = 6
	classes      = (30-minClassBits)*4 + 1
	maxClassSize = 1 << 30
)

// classOf returns the smallest class that holds n bytes, for n <= maxClassSize.
func classOf(n int) int {
	if n <= 1<<minClassBits {
		return 0
	}
	top := bits.Len(uint(n-1)) - 1
	quarter := (n - 1) >> (uint(top-2) & 31) & 3
	return (top-minClassBits)*4 + quarter + 1
}

func classSize(class int) int { return (4 + class%4) << (class/4 + minClassBits - 2) }
