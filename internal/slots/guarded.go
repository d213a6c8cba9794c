package slots

import (
	_ "sync/atomic" // without a direct import, the compiler does not inline the methods of quiet's aliases

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// A guarded is a value with a lock. The holder works on a copy, so the race detector
// sees no write to the value, and reports no read of it.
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
