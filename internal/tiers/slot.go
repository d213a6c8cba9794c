package tiers

import "github.com/fastlocal-go/fastlocal/internal/quiet"

// A slot is the place of one idle value. Its edge travels with the value, and orders
// the Put before the Get for the race detector.
type slot[T any] struct {
	edge  quiet.Edge
	value T
}

func (s *slot[T]) fill(v T) {
	s.edge.Release()
	quiet.Store(&s.value, v)
}

// peek returns the value, and leaves it there until it is overwritten.
func (s *slot[T]) peek() T {
	s.edge.Acquire()
	return s.value
}

func (s *slot[T]) forget() {
	var zero T
	quiet.Store(&s.value, zero)
}

func (s *slot[T]) take() T {
	v := s.peek()
	s.forget()
	return v
}

// move exchanges the full slots of from with as many empty ones of to. During a
// collection, this is far cheaper than copy and clear, with their bulk write barriers.
func move[T any](to, from []slot[T]) {
	to = to[:len(from)]
	for i := range from {
		empty := to[i]
		quiet.Store(&to[i], from[i])
		quiet.Store(&from[i], empty)
	}
}

// grown returns the slots of s, followed by empty ones up to the given capacity.
func grown[T any](s []slot[T], capacity int) []slot[T] {
	larger := make([]slot[T], len(s), capacity)
	quiet.Copy(larger, s)
	return larger
}
