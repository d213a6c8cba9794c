package rt

// Pause spins for a microsecond or two, the cost of a few dozen cache misses, without touching
// memory. Another core can meanwhile keep the cache lines that both use.
func Pause() {
	for range 6000 {
	}
}
