package refbuf

// Stats describes an Allocator. A buffer and its views count as one.
type Stats struct {
	BuffersInUse int
	BytesInUse   int64 // their capacity
	BytesIdle    int64 // in the pools, dropped and not yet collected, or spare beside a capacity
	BytesCached  int64 // the room in caches, which MaxCachedBytes limits
	BytesMapped  int64 // pages outside the Go heap that the system has not taken back

	Hits   uint64 // requests that a pool served
	Misses uint64 // requests that needed new memory

	Abandoned uint64 // buffers that became unreachable without their last Release
	LostBytes int64  // of those, direct memory that a slice may still reach
}

// addUses counts a's acquisitions, and reports whether the last is still held.
func (s *Stats) addUses(a *account) (inUse bool) {
	steps := a.readSteps()
	s.Misses++
	s.Hits += (max(steps, 1) - 1) / 2
	return steps%2 == 1
}

// Stats returns the allocator's statistics. It takes time in proportion to the
// number of buffers, and is exact when none is being got or released.
func (a *Allocator) Stats() Stats {
	l := a.books()
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.closed
	s.BytesCached, s.BytesMapped = l.cached.Load(), l.arena.Held()
	for _, account := range l.accounts {
		idle := int64(account.size)
		if s.addUses(account) {
			capacity := account.capacity.Load()
			s.BuffersInUse++
			s.BytesInUse += capacity
			idle -= capacity
		}
		s.BytesIdle += idle
	}
	return s
}

// ReadStats returns the statistics of the allocator that the function [Get] uses.
func ReadStats() Stats { return std.Stats() }
