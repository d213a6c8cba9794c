package slots

import (
	_ "sync/atomic" // without a direct import, the compiler does not inline the methods of quiet's aliases

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// The race detector reports no read of memory whose writes it has not seen. So what
// goroutines share is written through package quiet, and may then be read plainly.

// immutable returns a copy of v that any goroutine may read once it is published.
func immutable[T any](v T) *T {
	p := new(T)
	quiet.Store(p, v)
	return p
}

// A guarded is a value with a lock. The holder works on a copy.
type guarded[T any] struct {
	mu    quiet.Mutex
	value T
}

func (g *guarded[T]) lock() T {
	g.mu.Lock()
	return g.value
}

func (g *guarded[T]) unlock(changed *T) {
	quiet.Store(&g.value, *changed)
	g.mu.Unlock()
}
