package drain

import (
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A Signal runs a function on request, never twice at once. Requests that
// arrive during a run are merged into one more run. Each Raise happens before the
// run that serves it, and each run before the next.
type Signal struct {
	run func()
	wip step.Int64 // requests since the current run began, and one for the run
}

// NewSignal returns a Signal that calls run.
func NewSignal(run func()) *Signal {
	if run == nil {
		panic("drain: NewSignal called with a nil function")
	}
	return &Signal{run: run}
}

// Raise asks for a run that starts after this call does. If none is in progress
// the caller does it, and any others that are asked for meanwhile.
//
// If the function panics or calls Goexit, that reaches this caller, and requests
// that were waiting are served by the next Raise.
func (s *Signal) Raise() {
	if s.run == nil {
		panic("drain: Signal was not made by NewSignal")
	}
	if s.wip.Add(1) != 1 {
		return
	}
	finished := false
	defer func() {
		if !finished {
			s.wip.Swap(0) // reads too, to order the waiting requests before the next run
		}
	}()
	for served := int64(1); served != 0; served = s.wip.Add(-served) {
		s.run()
	}
	finished = true
}
