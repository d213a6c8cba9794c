package slots

import "slices"

// Values are the values of a scope, ready to go into another.
// Those that are owned must go into exactly one, or be released.
type Values []Slot

// Inherit returns the caller's inheritable values, for another goroutine.
func Inherit() Values {
	m := Find()
	if m.used == 0 {
		return nil
	}
	var buf [inlineSlots]Slot
	vs := m.lend(buf[:0], 0)
	if len(vs) == 0 {
		return nil
	}
	vs.rebox()
	return slices.Concat(vs) // a copy; slices.Clone would move buf to the heap
}

// lend appends to the empty vs what an heir of t gets: clones, and borrowed values that
// share their boxes with t. It leaves out the variables with an option in without,
// and only reads t.
func (t *Table) lend(vs Values, without Key) Values {
	var flags Key
	for _, s := range t.slots() {
		if s.key&(keyInherits|without) == keyInherits {
			s.key &^= keyState
			flags |= s.key
			vs = append(vs, s)
		}
	}
	if flags&(keyClones|keyReleases) == keyClones|keyReleases && len(vs) > 1 { // then their order matters
		vs = t.collect(vs[:0], func(k Key) bool { return k&(keyInherits|without) == keyInherits })
		for i := range vs {
			vs[i].key &^= keyState
		}
	}
	// The walk is over before a Clone runs, since that may change the table.
	// Boxes are still shared then, so what a Clone sets may be inherited.
	if flags&keyClones != 0 {
		vs.clone()
	}
	return vs
}

// clone replaces the values that have a Clone. If one panics, the clones made
// before it are released.
func (vs Values) clone() {
	n := 0
	defer func() {
		if n < len(vs) {
			vs[:n].release()
		}
	}()
	for ; n < len(vs); n++ {
		if s := &vs[n]; s.key&keyClones != 0 {
			*s = s.hooks().clone(*s)
		}
	}
}

// rebox lets the lender of vs go on to change its values.
func (vs Values) rebox() {
	for i := range vs {
		if s := &vs[i]; s.sharesBox() {
			*s = s.hooks().rebox(*s)
		}
	}
}

func (vs Values) needRelease() bool {
	return slices.ContainsFunc(vs, func(s Slot) bool { return s.needsRelease() })
}

// release disposes of values that will go into no scope.
func (vs Values) release() {
	if vs.needRelease() {
		Current().run(vs, func() {})
	}
}

func (vs Values) keys() Keys {
	keys := make(Keys, len(vs))
	for i := range vs {
		keys[i] = vs[i].key | keyState
	}
	return keys
}
