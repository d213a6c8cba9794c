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
	ownerNone    = 0              // empty, and left for the next goroutine on the same g
	ownerRetired = math.MaxUint64 // out of service for good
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
	pushes  *push      // those of the current scope that have not been popped
	scoped  bool       // the current scope cleans up when it ends
	exempt  bool       // portable path: needs no census; immutable, and read by the cleaner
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

// PeekTable returns the table of m in which the variable k has its value. If k is
// Lasting, that may be an empty table that must not be written.
func (m *Map) PeekTable(k Key) *Table {
	if k&keyLasting != 0 {
		return m.PeekLasting()
	}
	return &m.Table
}

// Near returns the slot that Holds k if it is where a Get should look when k's home in the
// current scope has failed, and otherwise nil. That is the next three slots, or the first four of the
// lasting table. It covers a table that has not grown, at less than the cost of a call.
func (m *Map) Near(k Key) *Slot {
	return rt.InlineInner(func() *Slot {
		t, at := &m.Table, k+slotSize
		if k&keyLasting != 0 {
			t, at = m.PeekLasting(), k
		}
		for ; at != k+inlineSlots*slotSize; at += slotSize {
			if s := t.Home(at); s.Holds(k) {
				return s
			}
		}
		return nil
	})
}

func (m *Map) table(k Key) *Table {
	if k&keyLasting != 0 {
		return m.Lasting()
	}
	return &m.Table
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
		h := hashOf(g.Key())
		c := directory[h.shard()].Load().cell(h.offset())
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

// needsRelease reports whether dropping m's values might skip a callback.
func (m *Map) needsRelease() bool {
	return m.pushes != nil || m.Table.needsRelease() || m.lasting != nil && m.lasting.needsRelease()
}

// empty drops all of m's values, without releasing any.
//
//go:norace
func (m *Map) empty() {
	m.reset()
	m.lasting, m.pushes, m.scoped = nil, nil, false
}
