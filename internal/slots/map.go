// Package slots holds each goroutine's indexed slots, the directory that finds
// them, and the sweep that releases those of ended goroutines.
package slots

import (
	"math"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// Values of Map.owner that are no goroutine's id.
const (
	ownerNone     = 0                  // empty, and left for the next goroutine on the same g
	ownerOrphaned = math.MaxUint64 - 1 // left for the cleaner by the next goroutine on the same g
	ownerRetired  = math.MaxUint64     // out of service for good
)

// A Map is one goroutine's storage. It fills three cache lines, the first of
// which holds all that a look-up reads before the slot, and the first slot.
//
// Invariant: only the goroutine whose id is in owner touches the other fields.
// Once that goroutine has ended, whoever first replaces its id, by
// compare-and-swap, succeeds to them: the next goroutine on the same g, or the
// cleaner. Ids are never reused, so no swap can mistake one owner for another.
type Map struct {
	owner quiet.Uint64

	Table // the values of the current scope

	life    lifetime   // of the current scope, in race builds
	lasting *Table     // values that outlive scopes; nil until needed
	inits   *initStack // the variables whose initialiser is running
	scoped  bool       // the current scope cleans up when it ends

	// Immutable, and read by the cleaner.
	exempt bool // portable path: needs no census
	key    rt.Key
}

// Lasting returns the table whose values belong to the goroutine rather than
// to a scope. They are released when the goroutine ends.
//
//go:norace
func (m *Map) Lasting() *Table {
	if m.lasting == nil {
		m.lasting = new(Table)
		m.lasting.reset()
	}
	return m.lasting
}

// PeekLasting is Lasting, or an empty table that must not be written.
func (m *Map) PeekLasting() *Table {
	if m.lasting == nil {
		return &vacant.Table
	}
	return m.lasting
}

func (m *Map) releaseLasting() {
	if m.lasting != nil {
		m.lasting.RemoveAll()
		m.lasting = nil
	}
}

// Peek returns the caller's map. If there is none, or the portable path is in
// use, it returns an empty map that must not be written. That spares the callers
// a branch: their look-up fails, and they pass the map to Find or Own.
func Peek() *Map {
	return rt.InlineLeaf(func() *Map {
		if !rt.HasG {
			return &vacant
		}
		g := rt.GetG()
		c := directory.Load().cell(hash(g.Key()))
		var m *Map
		if rt.Key(c.key.Load()) == g.Key() {
			m = c.m.Load()
		} else {
			m = lookup(g.Key())
		}
		if m.owner.Load() != g.ID() {
			return &vacant
		}
		m.order()
		return m
	})
}

// order puts a goroutine's uses of its map in order for the race detector, which takes
// each runtime cleanup for a new goroutine. One may pass a value to the next in a Local.
func (m *Map) order() {
	if rt.Race { // a constant, which keeps the calls out of the inliner's budget
		rt.RaceAcquire(&m.Table)
		rt.RaceRelease(&m.Table)
	}
}

// Find completes a Peek. The result is the caller's map if it has one, and
// otherwise the empty map that must not be written.
func (m *Map) Find() *Map {
	if rt.Fast() {
		return m
	}
	return findPortable()
}

func findPortable() *Map {
	key, id := rt.Self()
	if m := lookup(key); m.owner.Load() == id {
		m.order()
		return m
	}
	return &vacant
}

// Own completes a Peek. The result is the caller's map, created if need be.
func (m *Map) Own() *Map {
	if m != &vacant {
		return m
	}
	return current(false)
}

// Find returns the caller's map, or an empty one that must not be written.
// Removing from it writes nothing.
func Find() *Map { return Peek().Find() }

// Current returns the caller's map, which it creates if need be.
func Current() *Map { return Peek().Own() }

func current(cleansUp bool) *Map {
	key, id := rt.Self()
	m := lookup(key)
	switch owner := m.owner.Load(); {
	case owner == id:
		m.order()
		return m
	case owner >= ownerOrphaned:
	case owner == ownerNone && quiet.Hidden:
		countOrphan() // reuse would need an edge from the last owner
	case owner == ownerNone:
		if m.owner.CompareAndSwap(owner, id) {
			return m
		}
	// The caller runs on the owner's g, so the owner has ended. The race
	// detector cannot know that, and must not see the map reused.
	case rt.Race || m.needsRelease():
		if m.owner.CompareAndSwap(owner, ownerOrphaned) {
			countOrphan()
		}
	case m.owner.CompareAndSwap(owner, id):
		m.reset()
		return m
	}
	m = new(Map)
	quiet.Store(&m.key, key)
	quiet.Store(&m.exempt, !rt.Fast() && (cleansUp || rt.Unlisted()))
	m.reset()
	m.owner.Store(id)
	m.order()
	file(m)
	return m
}

func (m *Map) needsRelease() bool { return m.lasting != nil || m.Table.needsRelease() }

// initStack lists the variables whose initialiser is running, innermost first.
type initStack struct {
	key   Key
	outer *initStack
}

// Initialise returns init(), or panics if k is being initialised already.
//
//go:norace
func Initialise[T any](m *Map, k Key, init func() T) T {
	for s := m.inits; s != nil; s = s.outer {
		if s.key == k {
			panic("ftl: a Local's Init needs that Local's own value, directly or through another Init")
		}
	}
	m.inits = &initStack{k, m.inits}
	defer m.endInit()
	return init()
}

//go:norace
func (m *Map) endInit() {
	m.inits = m.inits.outer
	m.order()
}
