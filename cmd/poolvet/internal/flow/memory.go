package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// maxReach limits the values that one search visits.
const maxReach = 64

// A step leads from one value to another. From firstField on, it takes the address of a field.
type step rune

const (
	loadShared step = iota + 1 // what a cell holds
	loadOwned                  // the same, where that goes into the pool with the cell
	element                    // the address of an element
	firstField
)

// part returns the address of a field of v, or of its element at index.
func (v *value) part(s step, index *value) *value {
	for _, p := range v.parts {
		if p.step == s && p.expr.x == index {
			return p
		}
	}
	p := &value{parent: v, step: s, expr: expr{x: index}, truth: yes}
	if len(v.parts) < maxReach {
		v.parts = append(v.parts, p)
	}
	return p
}

// changedAt returns when a cell was last open to a change that the walk could not follow.
func (w *walker) changedAt(cell *value) (t int) {
	if cell.stable {
		return 0
	}
	if o := cell.object(); !o.local || o.shared {
		t = w.forgotAt
	}
	for v := cell; v != nil; {
		switch t = max(t, v.forgotAt); {
		case v.parent != nil:
			v = v.parent
		case v.sliced != nil:
			v = v.sliced
		default:
			v = v.from
		}
	}
	return t
}

// content returns what a cell is known to hold, or nil.
func (w *walker) content(cell *value) *value {
	if cell.content == nil || cell.storedAt < w.changedAt(cell) {
		return nil
	}
	return cell.content
}

func (w *walker) load(cell *value, owned bool) *value {
	if v := w.content(cell); v != nil {
		return v
	}
	untouched, whole := w.changedAt(cell) == 0, cell
	for whole.step >= firstField {
		whole = whole.parent
	}
	if whole.local && untouched {
		return boolean(false)
	}
	// A call says which fields it gives other memory, so the rest keep their names for the summary.
	original := untouched || cell.step >= firstField && !cell.droppedSince(0)
	v := &value{from: cell, original: original, home: cell, homeAt: w.tick(), owned: owned}
	set(w, &cell.content, v)
	set(w, &cell.storedAt, v.homeAt)
	return v
}

func (w *walker) store(cell, v *value, owned bool) {
	if !slices.ContainsFunc(w.lineage(v), func(u *value) bool { return u.home == cell && u.housed() }) { // unlike s = s[:0]
		w.drop(cell, w.content(cell))
	}
	for p := cell.parent; p != nil; p = p.parent {
		if p.content != nil {
			set(w, &p.content, nil)
		}
	}
	if cell.step == element && cell.expr.x.constant == nil { // it may be any of them
		w.forget(cell.parent)
	}
	if len(cell.parts) > 0 {
		w.forget(cell)
	}
	set(w, &cell.content, v)
	set(w, &cell.storedAt, w.tick())
	if v = v.whole(); owned && v.home == nil && v.constant == nil && v.root().param == 0 {
		set(w, &v.home, cell)
		set(w, &v.homeAt, cell.storedAt)
		set(w, &v.owned, true)
	}
}

// A drop is an assignment that has parted a cell from the memory that it held.
type drop struct{ cell, old *value }

// drop notes an assignment. Callers need not hear of one that only replaces memory of the wrong size.
func (w *walker) drop(cell, old *value) {
	set(w, &cell.droppedAt, w.tick())
	if w.sizeOf == nil && cell.root().param > 0 && len(w.drops) < maxReach {
		push(w, &w.drops, drop{cell, old})
	}
}

// housed reports whether v's home still points to it, as far as is known.
func (v *value) housed() bool { return v.home != nil && !v.home.droppedSince(v.homeAt) }

// droppedSince reports whether the cell v, or one that it is part of, has been given other memory after time t.
func (v *value) droppedSince(t int) bool {
	return v != nil && (v.droppedAt > t || v.parent.droppedSince(t))
}

// forget gives up what is known of the memory that v leads to.
func (w *walker) forget(v *value) {
	if v.constant == nil {
		set(w, &v.whole().forgotAt, w.tick())
	}
}

// forgetShared gives up what is known of all memory that other code can reach. That code may also
// have waited for a goroutine.
func (w *walker) forgetShared() {
	set(w, &w.forgotAt, w.tick())
}

// search returns v and the values that next leads to from it, nearest first.
func search(v *value, next func(v *value, add func(...*value))) []*value {
	found := []*value{v}
	add := func(more ...*value) {
		for _, v := range more {
			if v != nil && v.constant == nil && len(found) < maxReach && !slices.Contains(found, v) {
				found = append(found, v)
			}
		}
	}
	for i := 0; i < len(found); i++ {
		next(found[i], add)
	}
	return found
}

// lineage returns v and the values that take v's memory with them if they go into a pool.
func (w *walker) lineage(v *value) []*value {
	return search(v, func(v *value, add func(...*value)) {
		add(v.parent, v.sliced)
		add(v.bases...)
		if v.owned && v.housed() {
			add(v.home)
		}
	})
}

// reach returns v and what it is known to point to, through memory that this function has made.
func (w *walker) reach(v *value) []*value {
	return search(v, func(v *value, add func(...*value)) {
		if v.fn != nil || v.forgotAt == 0 {
			add(v.holds...)
		}
		if v.object().local {
			add(v.sliced, w.content(v))
			add(v.parts...)
		}
	})
}

// contents returns what a copy of the memory at v would point to.
func (w *walker) contents(v *value) []*value {
	return slices.DeleteFunc(w.reach(v), func(u *value) bool { return u.object() == v.object() })
}

// share notes that other code may now keep v.
func (w *walker) share(v *value) {
	for _, v := range w.reach(v) {
		if v = v.object(); !v.shared && v.constant == nil {
			set(w, &v.shared, true)
			if v.count.got != nil {
				w.note(v.count.got.pos)
			}
		}
	}
}

// stable reports whether v is a variable that only the function that declares it assigns.
func stable(v ssa.Value) bool {
	for _, in := range *v.Referrers() {
		switch in := in.(type) {
		case *ssa.UnOp:
		case *ssa.Store:
			if _, declared := v.(*ssa.Alloc); !declared || in.Val == v {
				return false
			}
		case *ssa.MakeClosure:
			if !stable(in.Fn.(*ssa.Function).FreeVars[slices.Index(in.Bindings, v)]) {
				return false
			}
		default:
			return false
		}
	}
	return true
}
