package flow

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// truth returns whether a value is other than nil or false, if that is known.
func (f *frame) truth(s *state, value set) (nonzero, known bool) {
	for i, n := range value {
		is, ok := s.facts[n]
		if n == f.zero || n == f.nonzero || n.class == allocated {
			is, ok = n != f.zero, true
		}
		if !ok || i > 0 && is != nonzero {
			return false, false
		}
		nonzero = is
	}
	return nonzero, len(value) > 0
}

func (f *frame) boolean(nonzero bool) set {
	if nonzero {
		return f.nonzero.self
	}
	return f.zero.self
}

// settled is eval, but gives a constant where it can, since that outlasts a merge of paths.
func (f *frame) settled(s *state, v ssa.Value) set {
	value := f.eval(s, v)
	if nonzero, known := f.truth(s, value); known && (!nonzero || truthValue(v.Type()) && !f.holdsMade(s, value)) {
		return f.boolean(nonzero)
	}
	return value
}

// holdsMade reports whether a value is a new struct, such as an error, with pooled memory in it.
func (f *frame) holdsMade(s *state, value set) bool {
	return len(s.objects) > 0 && value[0].class == allocated && slices.ContainsFunc(f.reach(s, value, nil), s.made)
}

// present returns the nodes of a value that are neither constants nor known to be nil.
func (s *state) present(value set) set {
	return value.filter(func(n *node) bool {
		nonzero, known := s.facts[n]
		return n.root.class != constant && (nonzero || !known)
	})
}

// assume records whether a value is zero, and reports whether that is possible.
func (f *frame) assume(s *state, value set, nonzero bool) bool {
	if is, known := f.truth(s, value); known {
		return is == nonzero
	}
	if len(value) != 1 || value[0].many || value[0].root.class == constant {
		return true
	}
	s.facts[value[0]] = nonzero
	if !nonzero && len(s.objects) > 0 { // there was no object after all
		for _, n := range f.reach(s, value, nil) {
			if s.objects[n].is(isMade) {
				delete(s.objects, n)
			}
		}
	}
	return true
}

// tested returns x if v is !x or compares x with nil or false, and whether v is true when x is zero.
func tested(v ssa.Value) (x ssa.Value, inverse bool) {
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.NOT {
			return v.X, true
		}
	case *ssa.BinOp:
		if c, ok := v.Y.(*ssa.Const); ok && c.IsNil() {
			return v.X, v.Op == token.EQL
		}
	}
	return nil, false
}

// condition returns the value of a comparison or a negation.
func (f *frame) condition(s *state, v ssa.Value) set {
	if x, inverse := tested(v); x != nil {
		value := f.eval(s, x)
		if nonzero, known := f.truth(s, value); known {
			return f.boolean(nonzero != inverse)
		}
	} else if op := v.(*ssa.BinOp); mayOwn(op.X.Type()) {
		x, y := f.eval(s, op.X), f.eval(s, op.Y)
		distinct := func(n *node) bool { return n.class == allocated || s.objects[n].is(isMade) }
		if len(x) == 1 && len(y) == 1 && (distinct(x[0]) || distinct(y[0])) && x[0].root.class != constant && y[0].root.class != constant {
			return f.boolean(x[0] == y[0] == (op.Op == token.EQL))
		}
	}
	if !f.eventful {
		return nil
	}
	return f.made(opaque, 0).self
}

// branch records that a condition is true or false, and reports whether that is possible.
func (f *frame) branch(s *state, cond ssa.Value, want bool) bool {
	value := f.eval(s, cond)
	if !f.assume(s, value, want) {
		return false
	}
	if x, inverse := tested(cond); x != nil {
		return f.branch(s, x, want != inverse)
	}
	if op, ok := cond.(*ssa.BinOp); ok {
		if equal := op.Op == token.EQL || op.Op == token.LEQ || op.Op == token.GEQ; want != equal {
			f.outgrown(s, op)
		}
		if c, ok := f.comparisons[op]; ok {
			return f.assume(s, c.node.self, want != c.inverse)
		}
		if want {
			f.selectCase(s, op)
		}
		return true
	}
	f.narrow(s, cond, value, want)
	return true
}

// narrow replaces the value of v, and of the variable that it was read from, by what a test has left of it.
func (f *frame) narrow(s *state, v ssa.Value, value set, nonzero bool) {
	left := f.boolean(nonzero)
	if nonzero && !truthValue(v.Type()) {
		left = value.filter(func(n *node) bool { return n != f.zero })
	} else if !truthValue(v.Type()) && len(value) == 1 {
		return
	}
	if r := f.registers[v]; r != nil {
		s.cells[r] = cell{to: left}
	}
	if load, ok := v.(*ssa.UnOp); ok && load.Op == token.MUL {
		for _, at := range f.eval(s, load.X) {
			if c, ok := s.cells[at]; ok && !at.many && slices.Equal(c.to, value) {
				c.to = left
				s.cells[at] = c
			}
		}
	}
}

// outgrown handles a test that has found two capacities to differ: if one slice came from
// appending to the other, it has an array of its own.
func (f *frame) outgrown(s *state, op *ssa.BinOp) {
	var pair []ssa.Value
	for _, side := range []ssa.Value{op.X, op.Y} {
		if call, ok := side.(*ssa.Call); ok && calleeName(&call.Call) == "cap" && len(call.Call.Args) == 1 {
			pair = append(pair, call.Call.Args[0])
		}
	}
	if len(pair) != 2 {
		return
	}
	if pair[0].Pos() > pair[1].Pos() {
		slices.Reverse(pair)
	}
	for i, v := range slices.Backward(pair) {
		if _, call := v.(*ssa.Call); call && slices.ContainsFunc(f.eval(s, v), f.eval(s, pair[1-i]).has) {
			s.cells[f.register(v)] = cell{to: f.made(opaque, 0).self}
			return
		}
	}
}

// selectCase performs the communication of a select statement, if op is the test for one of its cases.
func (f *frame) selectCase(s *state, op *ssa.BinOp) {
	index, _ := op.X.(*ssa.Extract)
	if index == nil || index.Index != 0 {
		return
	}
	sel, _ := index.Tuple.(*ssa.Select)
	i, ok := intValue(op.Y)
	if sel == nil || !ok {
		return
	}
	if c := sel.States[i]; c.Send != nil {
		f.site = selected{sel, c.Pos}
		f.send(s, s.cells[f.slot(f.register(sel), int(i))].to)
	} else if !isTimeout(c.Chan) {
		f.wait(s)
	}
}

// selected is one case of a select statement.
type selected struct {
	*ssa.Select
	pos token.Pos
}

func (s selected) Pos() token.Pos { return s.pos }
