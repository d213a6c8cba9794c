package slots

// Begin gives a new goroutine its map, holding vs. The goroutine must defer End.
func Begin(vs Values) *Map {
	m := current(true)
	m.scoped = true
	m.fill(vs)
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

// Scoped reports whether the current values are released as soon as their
// goroutine or scope ends.
func (m *Map) Scoped() bool { return m.scoped }

// Unscoped reports whether m has values that nothing will remove before a plain
// goroutine ends. Those that With has bound do not count.
func (m *Map) Unscoped() bool { return m.used > 0 && !m.scoped && m.ownsAny() }

// Run calls fn in a fresh scope that inherits from the current one, and releases the
// scope's values however fn ends. The caller owns m.
func (m *Map) Run(fn func()) {
	if m.used == 0 {
		m.run(nil, fn)
		return
	}
	// The current scope stands still meanwhile, so its boxes can be shared.
	var buf [inlineSlots]Slot
	m.run(m.lend(buf[:0], 0), fn)
}

// An outerScope is what a scope hides. Its table may point into the Map's
// inline slots, which is right again once it is put back.
type outerScope struct {
	table  Table // zero if it was blank
	life   lifetime
	scoped bool
}

// run calls fn in a fresh scope that holds vs.
//
//go:norace
func (m *Map) run(vs Values, fn func()) {
	var outer outerScope
	if !m.blank() {
		outer.table = m.Table
		m.reset()
	}
	outer.life, outer.scoped = m.life, m.scoped
	m.life, m.scoped = lifetime{}, true
	if len(vs) > 0 {
		m.fill(vs)
	}
	defer m.leave(&outer)
	fn()
}

func (m *Map) leave(outer *outerScope) {
	if m.Table.needsRelease() {
		defer m.restore(outer) // deferred, to survive a Goexit in a callback
		m.RemoveAll()
		return
	}
	m.restore(outer)
}

//go:norace
func (m *Map) restore(outer *outerScope) {
	m.life.end()
	m.life, m.scoped = outer.life, outer.scoped
	if outer.table.base == nil {
		m.reset()
	} else {
		m.Table = outer.table
	}
	m.order()
}
