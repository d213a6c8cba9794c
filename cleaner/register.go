package cleaner

import "github.com/fastlocal-go/fastlocal/internal/slots"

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
	return slots.Register(obj, fn)
}
