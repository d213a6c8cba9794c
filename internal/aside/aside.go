// Package aside calls code whose locks and maps cannot be hidden from the race detector,
// without ordering the goroutines that call it.
//
// Where [quiet.Hidden] holds, the code runs on a helper goroutine. An edge leads from the
// caller to the helper, and none leads back. So what the code writes is for other helpers
// to read, and only its result is for the caller. In other builds it is a plain call.
package aside

import (
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// linger is how long a helper waits for another job. The detector forgets what earlier
// goroutines did once a few dozen more have ended, so a helper for each job would hide races.
// Checks for leaked goroutines wait far longer than this.
const linger = 10 * time.Millisecond

type job struct {
	run  func()
	done chan struct{}
}

// jobs leads to the helpers that are waiting. None of them is in a synctest bubble.
var jobs = make(chan *job)

// The program's first timer fills in a setting under a sync.Once. If that were hidden, as
// the timers here and in refbuf are, the detector would report each later read of it.
func init() {
	if quiet.Hidden {
		time.NewTimer(linger).Stop()
	}
}

// Get returns fn(), which must not panic.
func Get[T any](fn func() T) T {
	if !quiet.Hidden {
		return fn()
	}
	result := new(T)
	submit(&job{func() { quiet.Store(result, fn()) }, make(chan struct{})})
	return *result
}

func submit(j *job) {
	rt.RaceRelease(j)
	inBubble := rt.InBubble()
	if inBubble || !handOver(j) {
		go help(j, !inBubble)
	}
	done := j.done
	quiet.Begin()
	<-done
	quiet.End()
}

func handOver(j *job) bool {
	quiet.Begin()
	defer quiet.End()
	select {
	case jobs <- j:
		return true
	default:
		return false
	}
}

func help(j *job, mayLinger bool) {
	for j != nil {
		rt.RaceAcquire(j)
		j.run()
		quiet.Begin()
		close(j.done)
		if j = nil; mayLinger {
			select {
			case j = <-jobs:
			case <-time.After(linger):
			}
		}
		quiet.End()
	}
}

// Do is Get for a function without a result.
func Do(fn func()) {
	Get(func() struct{} { fn(); return struct{}{} })
}
