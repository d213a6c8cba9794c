package ftl

import "github.com/fastlocal-go/fastlocal/internal/slots"

// A Snapshot holds the inheritable values of a goroutine at one moment. Until it
// is released, it can be run any number of times from any goroutine. The zero
// Snapshot holds no values.
type Snapshot struct{ s *slots.Snapshot }

// Capture returns the values of the Locals that have Inherit set.
//
// For a Local with Clone, the snapshot keeps a clone of its own, so that later
// changes to the original do not reach it. That clone gets its OnRemoval at
// [Snapshot.Release]. Failing that, it gets it after the snapshot becomes unreachable,
// from the cleaner and outside any synctest bubble.
func Capture() Snapshot { return Snapshot{slots.Capture()} }

// CaptureBorrowed is [Capture] without the Locals that have Clone or OnRemoval. The
// snapshot needs no Release, and holds nothing that its owner will release. So it suits
// a context, whose last use nobody knows.
func CaptureBorrowed() Snapshot { return Snapshot{slots.CaptureBorrowed()} }

// Run calls fn in a fresh scope on the calling goroutine. The scope starts with
// the snapshot's values, cloned again where they have Clone, and no others.
// However fn ends, the scope's values are removed and the earlier ones return.
//
// Run panics if the snapshot had values and has been released.
func (s Snapshot) Run(fn func()) { s.s.Run(fn) }

// Release drops the snapshot's values, and runs OnRemoval for its clones without
// waiting for a garbage collection. Scopes that are running keep their own.
//
// It applies to every copy of the Snapshot, and may be called more than once. If another
// goroutine is just then reading the snapshot, that one runs the callbacks when it has finished.
// For the race detector, the callbacks come after every use of the snapshot.
func (s Snapshot) Release() { s.s.Release() }

// LookupSnapshot returns the value in s, and whether there is one, whatever the goroutine
// has. It is for a worker that must read a job's value and not its own. It runs neither Init
// nor Clone, and a released snapshot has no values.
//
// The value is borrowed, as with [Local.LookupContext].
func (l *Local[T]) LookupSnapshot(s Snapshot) (T, bool) {
	l.key()
	return l.v.LoadFrom(s.s)
}
