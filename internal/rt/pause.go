package rt

import "runtime"

// Pause spins for a microsecond or two, the cost of a few dozen cache misses, without touching
// memory. Another core can meanwhile keep the cache lines that both use. If no other goroutine
// can run meanwhile, it returns false at once.
func Pause() bool {
	// GOMAXPROCS takes the scheduler's lock, so only the first P asks.
	p := ProcPin()
	ProcUnpin()
	if runtime.NumCPU() == 1 || p == 0 && runtime.GOMAXPROCS(0) == 1 {
		return false
	}
	for range 6000 { // the compiler keeps an empty loop
	}
	return true
}
