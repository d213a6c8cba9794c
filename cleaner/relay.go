package cleaner

import "sync"

// A relay runs each job on a goroutine of its own. Each goroutine starts the
// next before it runs its job. So a job that blocks holds up no other, and yet a
// burst of jobs makes no burst of goroutines, whose records are never freed.
type relay[T any] struct {
	run func(T)

	mu   sync.Mutex
	jobs []T // while there are any, exactly one goroutine is about to take one
}

func (r *relay[T]) add(jobs ...T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.jobs) == 0 {
		go r.next()
	}
	r.jobs = append(r.jobs, jobs...)
}

func (r *relay[T]) next() {
	r.mu.Lock()
	job := r.jobs[0]
	clear(r.jobs[:1])
	if r.jobs = r.jobs[1:]; len(r.jobs) > 0 {
		go r.next()
	} else {
		r.jobs = nil
	}
	r.mu.Unlock()
	r.run(job)
}
