package ftl

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Map stands for one goroutine's locals, and saves a hot loop the goroutine
// look-up. Inside a nested scope it shows that scope's values.
//
// It is valid only on the goroutine that called [Current], until that goroutine
// or scope ends. Race builds panic on any other use.
type Map slots.Handle

// Current returns the calling goroutine's Map.
func Current() Map { return Map(slots.CurrentHandle()) }

// RemoveAll removes every value of the current goroutine or scope, and runs
// their OnRemoval callbacks in the reverse order of setting. Values without a callback
// stay readable until the last callback has run. Lasting values stay, and
// an open With or Push still restores what it hid.
//
// What the callbacks set is removed too, for up to 8 rounds. Anything left then
// is dropped, and reported to the cleaner's panic handler.
func RemoveAll() { slots.Find().RemoveAll() }

// Len returns the number of Locals set in the current goroutine or scope, apart from Lasting ones.
func Len() int { return slots.Find().Len() }

// FastPath reports whether goroutines are found through the runtime's own
// records, whose layout was proved at start-up. It is false on architectures
// without assembly support, with the build tag ftl_portable, and on a Go release
// that fails the proof. Behaviour is the same then, only slower.
func FastPath() bool { return rt.Fast() }
