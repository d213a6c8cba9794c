// Package handoff passes a job to a new goroutine, and releases the job itself only if none was started.
package handoff

import "sync"

type job struct{ id int }

var jobs = sync.Pool{New: func() any { return new(job) }}

type crew struct {
	closed bool
	done   chan int
}

func (c *crew) start(work func()) bool {
	started := false
	if !c.closed {
		go work()
		started = true
	}
	return started
}

func submit(c *crew, j *job) {
	if !c.start(func() { c.done <- j.id }) { // FINE
		jobs.Put(j)
	}
}

func submitAndRelease(c *crew, j *job) {
	if c.start(func() { c.done <- j.id }) { // missed
		jobs.Put(j)
	}
}
