package slots

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Relay runs each job on a goroutine of its own, without pprof labels. Each goroutine
// starts the next before it runs its job. So a job that blocks holds up no other, and yet
// a burst of jobs makes no burst of goroutines, whose records are never freed.
//
// For the race detector, a job comes after the call that added it.
type Relay[T any] struct {
	Run func(T)

	queue guarded[[]job[T]] // while it has any, exactly one goroutine is about to take one
}

type job[T any] struct {
	added quiet.Edge
	value T
}

// Add queues a job for each value.
func (r *Relay[T]) Add(values ...T) {
	queue := r.queue.lock()
	defer r.queue.unlock(&queue)
	if len(queue) == 0 && len(values) > 0 {
		go r.next()
	}
	var added quiet.Edge
	added.Release()
	for _, v := range values {
		queue = quiet.Append(queue, job[T]{added, v})
	}
}

func (r *Relay[T]) next() {
	rt.ClearLabels()
	queue := r.queue.lock()
	first := queue[0]
	quiet.Store(&queue[0], job[T]{})
	if queue = queue[1:]; len(queue) > 0 {
		go r.next()
	} else {
		queue = nil
	}
	r.queue.unlock(&queue)
	first.added.Acquire()
	r.Run(first.value)
}
