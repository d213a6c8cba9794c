package quiet

// New returns a copy of v that any goroutine may read once it is published.
func New[T any](v T) *T {
	p := new(T)
	Store(p, v)
	return p
}
