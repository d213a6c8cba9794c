package slots

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Snapshot holds the inheritable values of one moment. The nil Snapshot holds none.
//
// Invariant: users is 2 for each reader of table, plus 1 until Release. A reader can
// enter only while it is odd, so it reaches zero once, and whoever takes it there
// has the table alone.
type Snapshot struct {
	users  quiet.Int64
	table  Table
	taker  uint64        // the id of the goroutine that took it
	clones *Registration // releases them if the Snapshot becomes unreachable; may be nil
}

// A ContextKey is the key under which a context carries a *Snapshot.
type ContextKey struct{}

// Capture returns a Snapshot of the caller's values.
func Capture() *Snapshot { return capture(0) }

// CaptureBorrowed is Capture without the variables that have a Clone or a Release.
func CaptureBorrowed() *Snapshot { return capture(keyClones | keyReleases) }

func capture(without Key) *Snapshot {
	var buf [inlineSlots]Slot
	m := Find()
	return m.snapshot(m.lend(buf[:0], without))
}

// snapshot returns a Snapshot that m's owner takes, of values from lend.
func (m *Map) snapshot(vs Values) *Snapshot {
	if len(vs) == 0 {
		return nil
	}
	vs.rebox()
	var clones Values // without the borrowed values, which may well lead to the Snapshot
	for i := range vs {
		if s := &vs[i]; s.needsRelease() {
			clones = append(clones, *s)
		} else if !s.Owned() {
			s.key &^= keyPrivate // heirs will share the box, also after Release
		}
	}
	s := new(Snapshot)
	s.users.Store(1)
	quiet.Store(&s.taker, m.owner.Load())
	s.table.reset()
	s.table.fill(vs)
	if clones != nil {
		s.clones = Register(s, clones.release)
	}
	return s
}

// Run calls fn in a fresh scope that inherits from s.
func (s *Snapshot) Run(fn func()) {
	var buf [inlineSlots]Slot
	vs := s.lend(buf[:0])
	Current().run(vs, fn)
}

func (s *Snapshot) lend(vs Values) Values {
	if s == nil {
		return vs
	}
	if !s.enter() {
		panic("ftl: Snapshot run after its Release")
	}
	defer s.leave()
	return s.table.lend(vs, 0)
}

// RunOnce calls fn in a fresh scope that takes over the values of s, of which this
// must be the only use.
func (s *Snapshot) RunOnce(fn func()) {
	var buf [inlineSlots]Slot
	Current().run(s.take(buf[:0]), fn)
}

// LoadFrom returns v's value in s. A released Snapshot has none.
func (v *Var[T]) LoadFrom(s *Snapshot) (value T, ok bool) {
	if s == nil || !s.enter() {
		return value, false
	}
	defer s.leave()
	return v.Load(&s.table)
}

// Release releases the values of s, as soon as nobody is reading them.
func (s *Snapshot) Release() {
	if s != nil && s.add(1) { // the caller is now a reader, and the last to have entered
		s.leave()
	}
}

func (s *Snapshot) enter() bool { return s.add(2) }

// add adds n to users unless s has been released.
func (s *Snapshot) add(n int64) bool {
	for {
		users := s.users.Load()
		if users%2 == 0 {
			return false
		}
		if s.users.CompareAndSwap(users, users+n) {
			return true
		}
	}
}

func (s *Snapshot) leave() {
	rt.RaceRelease(s)
	if s.users.Add(-2) == 0 {
		if s.clones != nil {
			rt.RaceAcquire(s) // each reader comes before the callbacks
		}
		var buf [inlineSlots]Slot
		s.take(buf[:0]).release()
	}
}

// take moves the values of s to the empty vs.
func (s *Snapshot) take(vs Values) Values {
	if s == nil {
		return vs
	}
	if s.clones != nil {
		s.clones.cancel()
	}
	vs = s.table.appendTo(vs)
	quiet.Store(&s.table, Table{})
	return vs
}
