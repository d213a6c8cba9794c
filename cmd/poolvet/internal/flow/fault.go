package flow

import (
	"go/token"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// found is a finding that may yet be withdrawn.
type found struct {
	Finding
	object *node
	retain bool // it is the leak of a reference that was added to somebody else's buffer
}

// fault reports what site does with n, if that is freed memory. An object is reported once on a path.
func (f *frame) fault(s *state, n *node, finding Finding, site ssa.Instruction) {
	object := s.freedBy(n)
	if object == nil || s.objects[object].is(isReported) {
		return
	}
	st := s.objects[object]
	for other, with := range s.objects {
		if with.freed == st.freed {
			s.set(other, isReported)
		}
	}
	finding.Pos, finding.Other, finding.Counted = f.position(site), f.position(st.freed), st.is(isCounted)
	f.found = append(f.found, found{Finding: finding, object: object})
}

func (f *frame) publish() {
	for _, x := range f.found {
		if x.Pos.IsValid() && x.Other.IsValid() && !f.unknown[x.object.root] && (!x.retain || f.passed[x.object]) {
			f.findings = append(f.findings, x.Finding)
		}
	}
}

// exit checks a path that returns, and keeps it for the summary.
func (f *frame) exit(s *state, ret *ssa.Return) {
	results := make([]set, len(ret.Results))
	for i, v := range ret.Results {
		results[i] = f.settled(s, v)
	}
	maps.DeleteFunc(s.cells, func(at *node, _ cell) bool { return at.root.class == register })
	for i, value := range results {
		s.cells[f.slot(f.results, i)] = cell{to: value}
	}
	if f.eventful {
		for i, value := range results {
			for _, n := range f.held(s, value) {
				_, deferred := s.objects[s.freedBy(n)].freed.(*ssa.Defer)
				f.fault(s, n, Finding{Kind: Returned, Result: i, Intact: deferred}, ret)
			}
		}
		f.checkStores(s)
		f.checkLeaks(s, true)
	}
	s.defers = nil
	f.at = len(f.blocks)
	f.collect(s)
	f.at = f.order[ret.Block().Index]
	f.add(&f.exits, s, f.exitKey(s))
}

// checkTurn checks a path that goes back to the head of a loop, which may never end.
func (f *frame) checkTurn(s *state) {
	f.checkStores(s)
	f.checkLeaks(s, false)
}

// held returns the memory that the receiver of a value can be expected to use.
func (f *frame) held(s *state, value set) []*node {
	return f.reach(s, value, func(at *node, c cell) bool { return !at.outlives() && !s.stale(at, c) })
}

// checkStores looks for freed memory in what outlives the function.
func (f *frame) checkStores(s *state) {
	if len(s.objects) == 0 {
		return
	}
	for _, at := range sortedKeys(s.cells, (*node).outlives) {
		c := s.cells[at]
		if c.site == nil || s.gone(at) || s.stale(at, c) && slices.ContainsFunc(c.to, s.gone) || rearms(c.site) {
			continue
		}
		// What the caller had put there itself is the caller's to follow.
		for _, n := range f.held(s, c.to.filter(func(n *node) bool { return !n.under(at.root) })) {
			if s.gone(n) && !f.incidental(s, at, n) {
				f.fault(s, n, Finding{Kind: Stored, Intact: !c.late}, c.site)
			}
		}
	}
}

// incidental reports whether a callee has merely left n in its working state, which starts at a
// place: it did so only on some of its paths, or it was given the object itself and buried it.
func (f *frame) incidental(s *state, at, n *node) bool {
	c := s.cells[at]
	if _, byCallee := c.site.(*ssa.Call); !byCallee || s.listed(n) {
		return false
	}
	return c.to.has(f.child(at, deref)) || n == s.freedBy(n) && (at.depth > 1 || !c.to.has(n))
}

// listed reports whether n has been stored in a slice or a map.
func (s *state) listed(n *node) bool {
	for at, c := range s.cells {
		if at.many && c.to.has(n) {
			return true
		}
	}
	return false
}

// rearms reports whether instr points a reusable reader or writer at its next input. Those are
// left pointing at the last one as a matter of course.
func rearms(instr ssa.Instruction) bool {
	call, ok := instr.(*ssa.Call)
	return ok && strings.HasPrefix(strings.ToLower(calleeName(&call.Call)), "reset")
}

// checkLeaks reports the references that nothing holds any more. One that was added to an
// argument is not lost before the function returns.
func (f *frame) checkLeaks(s *state, returning bool) {
	var owed []*node
	for _, n := range sortedKeys(s.objects, func(n *node) bool { return s.objects[n].is(isCounted) }) {
		if st := s.objects[n]; st.owed() && (returning || !n.outlives()) {
			owed = append(owed, n)
		} else if st.is(isRetained) && !st.owed() {
			f.passed[n] = true
		}
	}
	if len(owed) == 0 {
		return
	}
	var roots []*node
	for _, at := range sortedKeys(s.cells, func(at *node) bool { return at.outlives() || at.root.class == register }) {
		roots = append(roots, s.cells[at].to...)
	}
	for _, d := range s.defers {
		roots = append(roots, f.deferred(d))
	}
	reached := f.reach(s, roots, nil)
	for _, n := range owed {
		st := s.objects[n]
		if slices.ContainsFunc(reached, func(m *node) bool { return m == n || !n.outlives() && n.under(m) }) {
			f.passed[n] = true
			continue
		}
		leak := Finding{Kind: Leaked, Pos: f.position(st.made), Other: f.position(f.site), Counted: true}
		f.found = append(f.found, found{leak, n, !st.is(isMade)})
		if !n.outlives() {
			delete(s.objects, n)
		}
	}
}

// position returns where to report an instruction.
func (f *frame) position(instr ssa.Instruction) token.Pos {
	if call, ok := instr.(ssa.CallInstruction); ok && call.Common().Pos().IsValid() {
		return call.Common().Pos()
	}
	if instr.Pos().IsValid() {
		return instr.Pos()
	}
	if _, ok := instr.(*ssa.Return); !ok { // take the last thing before it that has a position
		before := instr.Block().Instrs[:max(slices.Index(instr.Block().Instrs, instr), 0)]
		for b := instr.Block(); b != nil; {
			for _, near := range slices.Backward(before) {
				if _, phi := near.(*ssa.Phi); !phi && near.Pos().IsValid() {
					return near.Pos()
				}
			}
			if b = b.Idom(); b != nil {
				before = b.Instrs
			}
		}
	}
	if syntax := f.fn.Syntax(); syntax != nil {
		return syntax.End() - 1
	}
	return token.NoPos
}
