package slots

// Begin gives a new goroutine its map, holding vs. The goroutine must defer End.
func Begin(vs Values) *Map {
	m := current(true)
	m.scoped = true
	m.fill(vs)
	m.relabel()
	return m
}

// End releases all of the goroutine's values, the lasting ones last, and leaves the
// map to the next goroutine on its g.
func (m *Map) End() {
	if m.needsRelease() {
		defer m.abandon() // deferred, to survive a Goexit in a callback
		m.finish(true, maxRounds)
		return
	}
	m.abandon()
}

// Scoped reports whether the current values are released as soon as their
// goroutine or scope ends.
func (m *Map) Scoped() bool { return m.scoped }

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

// RunDetached is Run for a scope that inherits nothing.
func (m *Map) RunDetached(fn func()) { m.run(nil, fn) }

// An outerScope is what a scope hides. Its table may point into the Map's
// inline slots, which is right again once it is put back.
type outerScope struct {
	table  Table // zero if it was blank
	life   lifetime
	pushes *push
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
	outer.life, outer.pushes, outer.scoped = m.life, m.pushes, m.scoped
	m.life, m.pushes, m.scoped = lifetime{}, nil, true
	if len(vs) > 0 {
		m.fill(vs)
	}
	defer m.leave(&outer)
	m.relabel()
	fn()
}

func (m *Map) leave(outer *outerScope) {
	if m.pushes != nil || m.anyRanked() {
		defer m.restore(outer) // deferred, to survive a Goexit in a callback
		m.finish(false, maxRounds)
		return
	}
	m.restore(outer)
}

//go:norace
func (m *Map) restore(outer *outerScope) {
	m.life.end()
	m.life, m.pushes, m.scoped = outer.life, outer.pushes, outer.scoped
	if outer.table.base != nil {
		m.Table = outer.table
	} else if !m.blank() {
		m.reset()
	}
	m.order()
	m.relabel()
}
