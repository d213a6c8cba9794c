package slots

import "github.com/fastlocal-go/fastlocal/internal/rt"

// Values are the inheritable values of a scope, ready to go into another.
// Those that are owned must go into exactly one, or be released.
type Values []Slot

// Inherit returns the caller's inheritable values.
func Inherit() Values {
	m := Find()
	if m.used == 0 {
		return nil
	}
	var vs Values
	for _, s := range m.slots() {
		if s.hooks != nil && s.hooks.inherits {
			if vs == nil {
				vs = make(Values, 0, min(m.used, inlineSlots))
			}
			vs = append(vs, s)
		}
	}
	// The walk is over before a Clone runs, since that may change the table.
	// Boxes are still shared then, so what a Clone sets may be inherited.
	vs.bequeath(vs)
	return vs
}

// Copy returns the values for one more heir. It only reads vs.
func (vs Values) Copy() Values {
	copies := make(Values, len(vs))
	vs.bequeath(copies)
	return copies
}

// bequeath fills to, which may be vs itself, with the slots for an heir. If a
// Clone panics, the clones made before it are released.
func (vs Values) bequeath(to Values) {
	n := 0
	defer func() {
		if n < len(vs) {
			to[:n].Release()
		}
	}()
	for ; n < len(vs); n++ {
		to[n] = vs[n].hooks.inherit(vs[n])
	}
}

// NeedRelease reports whether Release has anything to do.
func (vs Values) NeedRelease() bool {
	for i := range vs {
		if vs[i].needsRelease() {
			return true
		}
	}
	return false
}

// Release disposes of values that will go into no scope.
func (vs Values) Release() { Run(vs, func() {}) }

func (m *Map) open(vs Values) {
	m.scoped = true
	m.fill(vs)
}

// Begin gives a new goroutine its map, holding vs. The goroutine must defer End.
func Begin(vs Values) *Map {
	m := current(true)
	m.open(vs)
	return m
}

// End releases all of the goroutine's values, and leaves the map to the next
// goroutine on its g.
func (m *Map) End() {
	if m.needsRelease() {
		defer m.abandon() // deferred, to survive a Goexit in a callback
		m.RemoveAll()
		return
	}
	m.abandon()
}

func (m *Map) abandon() {
	m.releaseLasting()
	m.reset()
	m.life.end()
	m.scoped = false
	m.owner.Store(ownerNone) // publishes the empty map
}

// Run calls fn in a fresh scope that holds vs, and releases the scope's values
// however fn ends.
func Run(vs Values, fn func()) {
	m := Current()
	// The copy may point into m.first, which is right again once it is put back.
	table, life, scoped := m.Table, m.life, m.scoped
	defer func() {
		m.life.end()
		m.Table, m.life, m.scoped = table, life, scoped
		// The race detector takes each runtime cleanup for a new goroutine, though
		// they share one, and so this map.
		rt.RaceRelease(&m.Table)
	}()
	m.reset()
	m.life = lifetime{}
	m.open(vs)
	defer m.RemoveAll()
	fn()
}
