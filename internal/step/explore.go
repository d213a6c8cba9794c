//go:build fastlocal_explore

package step

import (
	"fmt"
	"iter"
	"slices"
)

// maxSteps is far beyond any schedule that ends, so reaching it means that a
// thread spins while it waits for another.
const maxSteps = 2000

// A history is a digest of which write each of a thread's accesses met. Threads
// are deterministic, so two schedules that leave every thread with the same
// history have reached the same state, and only one need be continued.
type history uint64

// then mixes by hand, because calling package maphash would make each new thread's stack grow.
func (h history) then(event history) history {
	const odd = 0x9E3779B97F4A7C15 // 2^64 over the golden ratio
	h = (h+1)*odd + event
	for range 3 {
		h = (h ^ h>>32) * odd
	}
	return h
}

type thread struct {
	history history
	pause   func()
	resume  func() (struct{}, bool)
	ready   func() bool // whether its next access can go ahead; nil if it always can
	credit  int         // how many more accesses it may make before it pauses
	done    bool
	p       int // the P that Pin pins it to
}

func (t *thread) runnable() bool { return !t.done && (t.ready == nil || t.ready()) }

// threads are those of the schedule that is being played.
var threads []*thread

// Go adds a thread to the running scenario.
func Go(fn func()) { spawn(running.history.then(history(len(threads))), fn) }

// running is the thread that has the processor, or nil for the explorer itself.
var running *thread

// A Scenario is a fresh set of threads, and a check of the state they leave.
// The threads may share memory only in the order of this package's variables.
type Scenario struct {
	Threads []func()
	Check   func() error
}

// Unbounded is the limit on preemptions that asks for every schedule.
const Unbounded = maxSteps

// Explore runs build's scenario under every sequentially consistent schedule
// that switches away from a runnable thread at most preemptions times.
// It returns how many states it visited, and the first failure.
func Explore(preemptions int, build func() Scenario) (states int, err error) {
	seen := make(map[history]bool)
	for todo := []schedule{{budget: preemptions}}; len(todo) > 0; {
		procs, explorer = [len(procs)]Mutex{}, thread{}
		forks, err := todo[len(todo)-1].play(build(), seen)
		if err != nil {
			return len(seen), err
		}
		todo = append(todo[:len(todo)-1], forks...)
	}
	return len(seen), nil
}

type schedule struct {
	turns  []uint8 // which thread takes each step
	budget int     // preemptions left
}

// play follows the schedule, and then runs the scenario to its end without
// preemption. It returns the schedules that branch off at new states on the way.
func (s schedule) play(scenario Scenario, seen map[history]bool) (forks []schedule, err error) {
	threads = nil
	for i, fn := range scenario.Threads {
		spawn(history(i+1), fn)
	}
	current, known := s.replay(), false
	for len(s.turns) < maxSteps {
		state, left := s.state(current), s.budget
		if current < 0 || !threads[current].runnable() {
			current = slices.IndexFunc(threads, (*thread).runnable)
		} else if s.budget != Unbounded {
			left--
		}
		if current < 0 {
			if i := slices.IndexFunc(threads, func(t *thread) bool { return !t.done }); i >= 0 {
				return nil, fmt.Errorf("schedule %v: thread %d waits for ever", s.turns, i)
			}
			if err := scenario.Check(); err != nil {
				return nil, fmt.Errorf("schedule %v: %w", s.turns, err)
			}
			return forks, nil
		}
		if known = known || seen[state]; known { // all that branches off from here is planned already
			for range threads[current].run(maxSteps - len(s.turns)) {
				s.turns = append(s.turns, uint8(current))
			}
			continue
		}
		for i, t := range threads {
			if left >= 0 && i != current && t.runnable() {
				forks = append(forks, schedule{append(slices.Clip(s.turns), uint8(i)), left})
			}
		}
		seen[state] = true
		s.turns = append(s.turns, uint8(current))
		threads[current].run(1)
	}
	return nil, fmt.Errorf("a thread spins: no end after %d steps", maxSteps)
}

// replay takes the schedule's steps, and returns the thread that took the last, or -1.
func (s schedule) replay() (last int) {
	last = -1
	for turns := s.turns; len(turns) > 0; {
		n := 1
		for n < len(turns) && turns[n] == turns[0] {
			n++
		}
		last, turns = int(turns[0]), turns[n:]
		threads[last].run(n)
	}
	return last
}

// state returns a digest of all that decides which schedules can follow.
func (s schedule) state(current int) (state history) {
	for _, t := range threads {
		state = state.then(t.history)
	}
	if s.budget != Unbounded {
		state = state.then(history(s.budget)).then(history(current))
	}
	return state
}

// spawn adds a thread, and runs it up to its first access.
func spawn(id history, fn func()) {
	t := &thread{history: id}
	threads = append(threads, t)
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.pause = func() { yield(struct{}{}) }
		fn()
	})
	t.run(1)
}

// run lets t take up to n steps, and returns how many it took before it blocked or ended.
// Taking them in one go spares two switches of coroutine for each.
func (t *thread) run(n int) int {
	caller := running
	running, t.credit = t, n-1
	_, more := t.resume()
	running, t.done = caller, !more
	return n - t.credit
}
