//go:build fastlocal_explore

package step

// procs models the Ps. Each runs one pinned thread at a time.
var procs [2]Mutex

// explorer stands for the goroutine that builds and checks a scenario.
var explorer thread

func self() *thread {
	if running == nil {
		return &explorer
	}
	return running
}

// MoveTo puts the caller on P 0 or 1. Threads start on 0.
func MoveTo(p int) { self().p = p }

// Pin is rt.ProcPin under the explorer's control.
func Pin() int {
	p := self().p
	procs[p].Lock()
	return p
}

// Unpin undoes Pin.
func Unpin() { procs[self().p].Unlock() }
