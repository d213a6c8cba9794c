package ftl

import (
	"runtime"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Snapshot holds the inheritable values of a goroutine at one moment. It is
// immutable, and can be run any number of times from any goroutine. The zero
// Snapshot holds no values.
type Snapshot struct{ values *slots.Values }

// Capture returns the values of the Locals that have Inherit set.
//
// For a Local with Clone, the snapshot keeps a clone of its own, so that later
// changes to the original do not reach it. That clone gets its OnRemoval after
// the snapshot becomes unreachable, from the cleaner and outside any synctest bubble.
func Capture() Snapshot {
	values := slots.Inherit()
	if len(values) == 0 {
		return Snapshot{}
	}
	s := Snapshot{new(values)}
	if values.NeedRelease() {
		cleaner.Register(s.values, values.Release)
	}
	return s
}

// Run calls fn in a fresh scope on the calling goroutine. The scope starts with
// the snapshot's values, cloned again where they have Clone, and no others.
// However fn ends, the scope's values are removed and the earlier ones return.
func (s Snapshot) Run(fn func()) {
	var values slots.Values
	if s.values != nil {
		values = s.values.Copy()
		runtime.KeepAlive(s.values) // its clones must outlive the copying
	}
	slots.Run(values, fn)
}
