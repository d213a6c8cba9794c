package flow

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// freedBy returns the freed object whose memory n is, or nil.
func (s *state) freedBy(n *node) *node {
	if len(s.objects) == 0 {
		return nil
	}
	for ; n != nil; n = n.parent {
		st := s.objects[n]
		if st.is(isFreed) {
			return n
		}
		if st.is(isDetached) {
			return nil
		}
		// Past a pointer, only an owned field or a pooled *[]byte leads to the same object's memory.
		if n.parent != nil && n.step == deref && !n.parent.ownedField() && !s.objects[n.parent].is(isFreed) {
			return nil
		}
	}
	return nil
}

func (s *state) gone(n *node) bool { return s.freedBy(n) != nil }

// leadsToFreed reports whether what a place held at first is, or leads to, a freed object.
func (s *state) leadsToFreed(at *node) bool {
	for n, st := range s.objects {
		if st.is(isFreed) && n != at && n.under(at) {
			return true
		}
	}
	return false
}

// input returns the bit for a node that the caller provided, or zero.
func (f *frame) input(n *node) uint64 {
	if n.root.class != parameter {
		return 0
	}
	i := slices.Index(f.inputs, n.general)
	if i < 0 {
		if i = len(f.inputs); i == 64 {
			return 0
		}
		f.inputs = append(f.inputs, n.general)
	}
	return 1 << i
}

// use reads or writes the memory that a value points to.
func (f *frame) use(s *state, value set) {
	for _, n := range value {
		s.uses[Read] |= f.input(n.base())
		// Paths that choose between the memory of two arguments have been merged, and their
		// conditions lost.
		other := func(m *node) bool { return m.outlives() && m.root != n.root && !s.gone(m) }
		if s.gone(n) && (s.made(n) || !slices.ContainsFunc(value, other)) {
			f.fault(s, n, Finding{Kind: Used}, f.site)
		}
	}
}

// keep hands a value to something that may release what it holds.
func (f *frame) keep(s *state, value set) {
	for _, n := range f.reach(s, value, nil) {
		bit := f.input(n)
		if bit == 0 {
			bit = f.input(n.root)
		}
		s.uses[Keep] |= bit
		for held, st := range s.objects {
			if st.is(isCounted) && held.under(n) {
				s.set(held, isHanded)
			}
		}
	}
}

// pass gives a value to unknown code, which may read and change whatever it holds.
func (f *frame) pass(s *state, value set) {
	// What a long-lived object holds may well be left alone, and so may a stale field.
	local := func(at *node, c cell) bool { return !at.outlives() && !s.stale(at, c) }
	for _, n := range f.reach(s, value, local) {
		s.uses[Pass] |= f.input(n)
		f.fault(s, n, Finding{Kind: Used}, f.site)
	}
	for _, n := range f.reach(s, value, nil) {
		if n.fn != nil {
			f.closureCall(s, n).mayStore(n.fn) // it may be called
		} else {
			f.overwrite(s, n)
		}
	}
}

// overwrite allows for unknown code having assigned to the flags in an object, and to the
// fields that are nil or point to something freed.
func (f *frame) overwrite(s *state, holder *node) {
	if holder.root.class == constant || len(holder.kids) == 0 && len(s.cells[holder].to) == 0 {
		return
	}
	for at, c := range s.cells {
		if at.root == holder.root && at.under(holder) && (c.to.has(f.zero) || c.to.has(f.nonzero)) {
			c.to = c.to.union(f.nowhere.self)
			s.cells[at] = c
		}
	}
	for n, st := range s.objects {
		if _, written := s.cells[n.parent]; st.is(isFreed) && n != holder && n.step == deref && n.under(holder) && !written {
			s.cells[n.parent] = cell{to: f.nowhere.self}
		}
	}
}

// tidy drops the pointers to freed memory that an object holds. A type that releases a part of
// itself and clears the field is believed to have seen to its other parts too.
func (f *frame) tidy(s *state, object set) {
	f.reach(s, object, func(at *node, c cell) bool {
		if slices.ContainsFunc(c.to, s.gone) && !s.gone(at) {
			s.cells[at] = cell{to: f.nowhere.self}
		}
		return true
	})
}

// stale reports whether a cell is the field through which an object was used and then freed.
// Leaving such a field set is no fault, as long as nothing follows it.
func (s *state) stale(at *node, c cell) bool {
	return c.read && !at.inElement() && (at.step >= firstField || at.outlives()) &&
		!slices.ContainsFunc(c.to, func(n *node) bool { return s.gone(n) && n != s.freedBy(n) })
}

// single returns the nodes to release or retain for a value. If the value is one of several
// objects and nothing says which, they are given up on.
func (f *frame) single(s *state, value set) set {
	value = s.present(value)
	if particular := value.filter(func(n *node) bool { return n.general != n }); len(particular) == 1 {
		return particular
	}
	fresh := value.filter(func(n *node) bool { return !n.outlives() && !s.made(n) })
	if len(fresh) > 1 || len(value)-len(fresh) > 1 || slices.ContainsFunc(value, func(n *node) bool { return n.many }) {
		f.keep(s, value)
		return nil
	}
	if len(fresh) < len(value) { // the other is what append or the like may have made of it
		return value.filter(func(n *node) bool { return !fresh.has(n) || n.class == allocated })
	}
	return value
}

// release puts an object into its pool, or drops one reference to it.
func (f *frame) release(s *state, n *node, counted bool) {
	st := s.objects[n]
	switch {
	case st.is(isLost):
		return
	case s.gone(n):
		f.fault(s, n, Finding{Kind: ReleasedTwice}, f.site)
		return
	case counted && st.refs > 0:
		st.refs--
		s.objects[n] = st
		return
	case counted:
		st.bits |= isCounted
	}
	st.bits |= isFreed
	st.freed = f.site
	s.objects[n] = st
	if !counted {
		f.releaseContents(s, n)
	}
	for _, m := range sortedKeys(s.objects, func(m *node) bool { return s.objects[m].escape != 0 }) {
		f.fault(s, m, Finding{Kind: s.objects[m].escape, Intact: true}, s.objects[m].escaped)
	}
}

// releaseContents settles what goes into the pool with an object whose fields have been written.
func (f *frame) releaseContents(s *state, object *node) {
	for _, at := range sortedKeys(s.cells, func(at *node) bool { return at.root == object.root && at.under(object) }) {
		content := s.cells[at].to
		first := f.child(at, deref)
		foreign := func(n *node) bool { return n == f.zero || n != first && n.outlives() }
		if (!content.has(first) || slices.ContainsFunc(content, foreign)) && !s.objects[first].is(isFreed) {
			s.set(first, isDetached)
		}
		for _, n := range s.present(content) {
			switch {
			case s.objects[n].is(isCounted):
				s.set(n, isHanded)
			case s.gone(n) || s.objects[n].is(isLost) || n.many:
			case at == object || at.ownedField() && s.gone(at) && !n.outlives():
				st := s.objects[n]
				st.bits, st.freed = st.bits&^isDetached|isFreed, f.site
				s.objects[n] = st
			default:
				f.keep(s, n.self)
			}
		}
	}
}

func (f *frame) retain(s *state, n *node, refs int) {
	st := s.objects[n]
	if st.is(isLost) {
		return
	}
	if st.is(isFreed) || int(st.refs)+refs > maxRefs {
		// References that pile up in one loop are probably dropped in another.
		f.unknown[n.root] = f.unknown[n.root] || !st.is(isFreed|isHanded)
		s.objects[n] = status{flags: flags{bits: isLost}}
		return
	}
	if !st.is(isMade | isRetained) {
		st.made = f.site
	}
	st.bits |= isCounted | isRetained
	st.refs += int8(refs)
	s.objects[n] = st
}

// send passes a value to another goroutine, over a channel.
func (f *frame) send(s *state, value set) {
	f.escape(s, f.reach(s, value, func(at *node, c cell) bool { return !s.stale(at, c) || !slices.ContainsFunc(c.to, s.gone) }), Sent)
	f.keep(s, value)
}

// escape records that another goroutine may use some memory, until this one waits.
func (f *frame) escape(s *state, nodes []*node, how Kind) {
	for _, n := range nodes {
		f.fault(s, n, Finding{Kind: how}, f.site)
		if st := s.objects[n]; n.root.class != constant && n.root.class < shared && !n.many && !st.is(isLost) {
			st.escape, st.escaped = how, f.site
			s.objects[n] = st
		}
	}
}

// wait takes the goroutines that were given anything to be done with it.
func (f *frame) wait(s *state) {
	s.waited = true
	for n, st := range s.objects {
		st.escape, st.escaped = 0, nil
		if s.objects[n] = st; st.flags == (flags{}) {
			delete(s.objects, n)
		}
	}
}

// receives reports whether instr can wait for a message from another goroutine.
func receives(instr ssa.Instruction) bool {
	switch instr := instr.(type) {
	case *ssa.UnOp:
		return instr.Op == token.ARROW && !isTimeout(instr.X)
	case *ssa.Select:
		return slices.ContainsFunc(instr.States, func(c *ssa.SelectState) bool { return c.Send == nil && !isTimeout(c.Chan) })
	}
	return false
}

// isTimeout reports whether a channel is that of a timer or a context, which says nothing about
// what other goroutines are doing.
func isTimeout(ch ssa.Value) bool {
	if call, ok := ch.(*ssa.Call); ok && call.Call.IsInvoke() {
		return call.Call.Method.FullName() == "(context.Context).Done"
	}
	return typeName(elementType(ch.Type())) == "time.Time"
}
