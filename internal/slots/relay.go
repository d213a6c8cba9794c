package slots

import (
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Relay runs each job on a goroutine of its own, without pprof labels. Each goroutine
// starts the next before it runs its job. So a job that blocks holds up no other, and yet
// a burst of jobs makes no burst of goroutines, whose records are never freed.
type Relay[T any] struct {
	Run func(T)

	mu    sync.Mutex
	queue []T // while it has any, exactly one goroutine is about to take one
}

// Add queues a job for each value.
func (r *Relay[T]) Add(values ...T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.queue) == 0 && len(values) > 0 {
		go r.next()
	}
	r.queue = append(r.queue, values...)
}

func (r *Relay[T]) next() {
	rt.ClearLabels()
	r.mu.Lock()
	first := r.queue[0]
	clear(r.queue[:1])
	if r.queue = r.queue[1:]; len(r.queue) > 0 {
		go r.next()
	} else {
		r.queue = nil
	}
	r.mu.Unlock()
	r.Run(first)
}
