package cleaner

import (
	"runtime"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Cleanable is a clean-up that has been registered.
type Cleanable interface {
	// Clean runs the function on the calling goroutine, unless it has already
	// been started. A panic in it goes to the panic handler.
	Clean()
}

// Register arranges for fn to run once: at Clean, or some time after obj becomes
// unreachable. As with [runtime.AddCleanup], that time never comes if fn refers
// to obj, and may not come for an obj that is tiny and has no pointers, or before
// the program exits. The runtime can also delay it if GOMAXPROCS falls, until that rises again.
func Register[T any](obj *T, fn func()) Cleanable {
	if obj == nil {
		panic("cleaner: Register called with a nil object")
	}
	if fn == nil {
		panic("cleaner: Register called with a nil function")
	}
	a := new(action)
	a.fn.Store(&fn)
	stats.registered.Add(1)
	return &registration{a, runtime.AddCleanup(obj, func(a *action) { unreachable.add(a) }, a)}
}

var unreachable = relay[*action]{run: func(a *action) {
	defer slots.Begin(nil).End()
	a.run()
}}

// An action is a function that whoever first takes it runs.
type action struct{ fn atomic.Pointer[func()] }

func (a *action) run() {
	if fn := a.fn.Swap(nil); fn != nil {
		stats.registered.Add(-1)
		defer slots.Recover()
		(*fn)()
	}
}

type registration struct {
	action  *action
	cleanup runtime.Cleanup
}

func (r *registration) Clean() {
	r.cleanup.Stop()
	r.action.run()
}
