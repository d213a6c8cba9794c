package slots

import (
	"runtime"
	"sync"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// turnLength is how long a Relay keeps its P, which is as long as any goroutine may. The scheduler
// would not take the P from it: each new goroutine is the next to run, even if the last is preempted.
const turnLength = 10 * time.Millisecond

// A Relay runs each job on a goroutine of its own, without pprof labels. Each goroutine
// starts the next before it runs its job. So a job that blocks holds up no other, and yet
// a burst of jobs makes no burst of goroutines, whose records are never freed.
type Relay[T any] struct {
	Run func(T)

	mu      sync.Mutex
	queue   []T
	running bool        // a goroutine is about to take a job; true while there is any
	queued  quiet.Int64 // len(queue), for callers that must not take the lock
}

// Len returns the number of jobs that have not been started.
func (r *Relay[T]) Len() int64 { return r.queued.Load() }

// Add queues a job for each value.
func (r *Relay[T]) Add(values ...T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.queue = append(r.queue, values...)
	r.queued.Store(int64(len(r.queue)))
	if !r.running && len(r.queue) > 0 {
		r.running = true
		go r.next(rt.Nanotime())
	}
}

// next takes a job, in a turn that began at the given time.
func (r *Relay[T]) next(turn int64) {
	rt.ClearLabels()
	if rt.Nanotime()-turn > int64(turnLength) {
		runtime.Gosched()
		turn = rt.Nanotime()
	}
	r.mu.Lock()
	job, ok := r.take()
	if r.running = len(r.queue) > 0; r.running {
		go r.next(turn)
	}
	r.mu.Unlock()
	if ok {
		r.Run(job)
	}
}

// Help runs the oldest job, if there is one. It must be the last that a new goroutine does.
func (r *Relay[T]) Help() {
	rt.ClearLabels()
	r.mu.Lock()
	job, ok := r.take()
	r.mu.Unlock()
	if ok {
		r.Run(job)
	}
}

func (r *Relay[T]) take() (job T, ok bool) {
	if len(r.queue) == 0 {
		return job, false
	}
	job = r.queue[0]
	clear(r.queue[:1])
	if r.queue = r.queue[1:]; len(r.queue) == 0 {
		r.queue = nil
	}
	r.queued.Store(int64(len(r.queue)))
	return job, true
}
