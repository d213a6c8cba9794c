package slots

import (
	"runtime"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Registration is a function that runs once: at Clean, or after an object has
// become unreachable.
type Registration struct {
	action  *action
	cleanup runtime.Cleanup
}

// Register arranges for fn to run, on a goroutine of its own, after obj becomes unreachable.
func Register[T any](obj *T, fn func()) *Registration {
	a := new(action)
	a.fn.Store(&fn)
	Stats.Registered.Add(1)
	r := &Registration{a, runtime.AddCleanup(obj, (*action).queue, a)}
	PaceCleanups()
	// As in keepUp, whoever adds to a long backlog starts one of its jobs.
	if unreachable.Len() > backlog && !rt.InBubble() {
		go unreachable.Help()
		runtime.Gosched()
	}
	return r
}

// Clean runs the function on the calling goroutine, unless it has been started.
func (r *Registration) Clean() {
	r.cleanup.Stop()
	r.action.run()
}

// cancel has the function never run.
func (r *Registration) cancel() {
	r.cleanup.Stop()
	r.action.take()
}

// An action is a function that whoever first takes it runs.
type action struct{ fn atomic.Pointer[func()] }

var unreachable = Relay[*action]{Run: func(a *action) {
	defer Begin(nil).End()
	a.run()
}}

func (a *action) queue() { unreachable.Add(a) }

func (a *action) take() *func() {
	fn := a.fn.Swap(nil)
	if fn != nil {
		Stats.Registered.Add(-1)
	}
	return fn
}

func (a *action) run() {
	if fn := a.take(); fn != nil {
		defer Recover()
		(*fn)()
	}
}
