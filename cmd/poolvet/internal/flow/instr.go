package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// eval returns what v points to.
func (f *frame) eval(s *state, v ssa.Value) set {
	switch v := v.(type) {
	case *ssa.Const:
		if v.Value == nil || truthValue(v.Type()) && v.Value.String() == "false" {
			return f.zero.self
		}
		return f.nonzero.self
	case *ssa.Parameter:
		return f.params[slices.Index(f.fn.Params, v)].self
	case *ssa.FreeVar:
		return f.child(f.slot(f.params[len(f.params)-1], slices.Index(f.fn.FreeVars, v)), deref).self
	case *ssa.Global:
		return f.named(v, global).self
	case *ssa.Function:
		n := f.named(v, allocated)
		n.fn = f.summary(v)
		return n.self
	}
	if c := s.cells[f.registers[v]]; len(c.to) > 0 {
		return c.to
	}
	return f.nowhere.self
}

// named returns the one root that belongs to x, in every turn of a loop.
func (f *frame) named(x any, c class) *node {
	key := rootKey{x, -1}
	if f.roots[key] == nil {
		f.roots[key] = f.newRoot(c, beforeEntry)
	}
	return f.roots[key]
}

// step executes an instruction, and appends the states that follow it to out.
func (f *frame) step(out []*state, s *state, instr ssa.Instruction) []*state {
	switch instr := instr.(type) {
	case *ssa.Phi: // assigned on the edge
	case *ssa.Call:
		return f.call(out, s, instr)
	case *ssa.Go:
		f.goStatement(s, instr)
	case *ssa.Defer:
		f.deferCall(s, instr)
	case *ssa.RunDefers:
		return append(out, f.runDefers(s)...)
	case *ssa.Return:
		f.exit(s, instr)
		return out
	case *ssa.Store:
		into := f.eval(s, instr.Addr)
		f.use(s, into)
		f.noteDecrement(instr, into)
		f.put(s, into, f.settled(s, instr.Val), instr.Val.Type())
	case *ssa.MapUpdate:
		m := f.eval(s, instr.Map)
		f.use(s, m)
		f.put(s, f.elements(m, instr.Key), f.eval(s, instr.Value), instr.Value.Type())
		f.put(s, f.follow(m, mapKeys), f.eval(s, instr.Key), instr.Key.Type())
	case *ssa.Send:
		f.send(s, f.eval(s, instr.X))
	case ssa.Value:
		// The last case of a select statement has no branch if it is as empty as the default.
		if op, ok := instr.(*ssa.BinOp); ok && len(*op.Referrers()) == 0 {
			chosen := f.clone(s)
			f.selectCase(chosen, op)
			out = append(out, chosen)
		}
		if to := f.compute(s, instr); len(to) > 0 {
			s.cells[f.register(instr)] = cell{to: to}
		}
	}
	return append(out, s)
}

// mapKeys leads from a map to its keys, as if they were a field of each element.
var mapKeys = path([]step{element, fieldStep(maxLeaves, false)})

// elements returns the element of each container that an index selects.
func (f *frame) elements(of set, index ssa.Value) set {
	born := beforeEntry
	if instr, ok := index.(ssa.Instruction); ok {
		born = f.order[instr.Block().Index]
	}
	name := index.Name()
	return of.mapped(func(n *node) *node { return f.indexed(n, element, name, born) })
}

// compute executes an instruction that has a value, and returns that if it is of interest.
func (f *frame) compute(s *state, v ssa.Value) set {
	switch v := v.(type) {
	case *ssa.Alloc:
		n := f.made(allocated, 0)
		if t := elementType(v.Type()); !aggregate(t) && f.tracked(t) {
			f.store(s, n.self, f.zero.self)
		}
		return n.self
	case *ssa.MakeSlice, *ssa.MakeMap:
		return f.made(allocated, 0).self
	case *ssa.MakeClosure:
		n := f.made(allocated, 0)
		n.fn = f.summary(v.Fn.(*ssa.Function))
		for i, captured := range v.Bindings {
			f.store(s, f.slot(n, i).self, f.eval(s, captured))
		}
		return n.self
	case *ssa.MakeInterface:
		if truthValue(v.Type()) && !f.holdsMade(s, f.eval(s, v.X)) {
			return f.nonzero.self
		}
		return s.present(f.eval(s, v.X))
	case *ssa.ChangeType:
		return f.eval(s, v.X)
	case *ssa.ChangeInterface:
		return f.eval(s, v.X)
	case *ssa.SliceToArrayPointer:
		return f.eval(s, v.X)
	case *ssa.Range:
		f.use(s, f.eval(s, v.X))
		return f.eval(s, v.X)
	case *ssa.TypeAssert:
		return f.assert(s, v)
	case *ssa.Convert:
		return f.convert(s, v.X, v.Type())
	case *ssa.MultiConvert:
		return f.convert(s, v.X, v.Type())
	case *ssa.Slice:
		return f.slice(s, v)
	case *ssa.FieldAddr:
		return f.selectField(f.eval(s, v.X), elementType(v.X.Type()), v.Field)
	case *ssa.Field:
		if f.tracked(v.Type()) {
			return f.get(s, f.selectField(f.eval(s, v.X), v.X.Type(), v.Field), v.Type())
		}
	case *ssa.IndexAddr:
		if f.tracked(elementType(v.Type())) {
			return f.elements(f.eval(s, v.X), v.Index)
		}
		return f.follow(f.eval(s, v.X), path(element))
	case *ssa.Index:
		return f.lookup(s, v.X, v.Index)
	case *ssa.Lookup:
		return f.lookup(s, v.X, v.Index)
	case *ssa.Next:
		return f.eval(s, v.Iter)
	case *ssa.Select:
		for i, c := range v.States {
			if c.Send != nil {
				s.cells[f.slot(f.register(v), i)] = cell{to: f.eval(s, c.Send)}
			}
		}
	case *ssa.Extract:
		return f.extract(s, v)
	case *ssa.UnOp:
		return f.unary(s, v)
	case *ssa.BinOp:
		return f.binary(s, v)
	}
	return nil
}

func (f *frame) assert(s *state, v *ssa.TypeAssert) set {
	value := f.eval(s, v.X)
	if !v.CommaOk {
		return value
	}
	f.keep(s, value) // what becomes of it depends on its type, which is not followed
	// An "any" from a pool has the type that is asked for. An io.Writer mostly has not.
	if from, ok := v.X.Type().Underlying().(*types.Interface); ok && from.NumMethods() > 0 && !types.IsInterface(v.AssertedType) {
		return f.made(opaque, 0).self
	}
	return value
}

func (f *frame) selectField(of set, t types.Type, i int) set {
	if t, ok := core(t).(*types.Struct); ok {
		return f.follow(of, path(f.field(t, i)))
	}
	return nil
}

func (f *frame) lookup(s *state, container, index ssa.Value) set {
	of := f.eval(s, container)
	f.use(s, of)
	if t := elementType(container.Type()); f.tracked(t) {
		return f.get(s, f.elements(of, index), t)
	}
	return nil
}

func (f *frame) convert(s *state, x ssa.Value, to types.Type) set {
	if !f.tracked(x.Type()) {
		return nil
	}
	_, pointer := core(to).(*types.Pointer)
	if unsafe := types.Typ[types.UnsafePointer]; pointer || core(to) == unsafe {
		return f.eval(s, x)
	}
	f.use(s, f.eval(s, x)) // between a string and a slice: a copy
	return f.made(opaque, 0).self
}

func (f *frame) slice(s *state, v *ssa.Slice) set {
	if isInt(v.Max, 0) { // nothing can be reached through it
		return f.made(opaque, 0).self
	}
	of := f.eval(s, v.X)
	if _, ok := core(v.X.Type()).(*types.Slice); ok && (v.Low != nil || v.High != nil) && f.tracked(elementType(v.Type())) {
		// Assigned to where it came from, it takes elements off a stack or a queue.
		f.dropElements(s, of, isInt(v.High, 0) || slices.ContainsFunc(*v.Referrers(), isStore))
	}
	return of
}

func isStore(instr ssa.Instruction) bool {
	_, ok := instr.(*ssa.Store)
	return ok
}

func (f *frame) extract(s *state, v *ssa.Extract) set {
	if !f.tracked(v.Type()) {
		return nil
	}
	switch tuple := v.Tuple.(type) {
	case *ssa.Call:
		return s.cells[f.slot(f.register(tuple), v.Index)].to
	case *ssa.Select:
		if v.Index > 1 {
			return f.made(shared, 0).self
		}
	case *ssa.Next:
		if v.Index == 2 {
			return f.get(s, f.elements(f.eval(s, tuple), tuple), v.Type())
		}
	default:
		if v.Index == 0 {
			return f.eval(s, tuple)
		}
	}
	return f.made(opaque, 0).self
}

func (f *frame) unary(s *state, v *ssa.UnOp) set {
	switch v.Op {
	case token.ARROW:
		if receives(v) {
			f.wait(s)
		}
		return f.made(shared, 0).self
	case token.NOT:
		return f.condition(s, v)
	case token.MUL:
		if _, ok := v.X.(*ssa.Global); ok && v.Type() == errorType {
			return f.nonzero.self
		}
		from := f.eval(s, v.X)
		if _, local := v.X.(*ssa.Alloc); !local || !onlyMeasured(v) {
			f.use(s, from)
		}
		if f.tracked(v.Type()) {
			return f.get(s, from, v.Type())
		}
	}
	return nil
}

// onlyMeasured reports whether nothing but len and cap is applied to v.
func onlyMeasured(v ssa.Value) bool {
	return !slices.ContainsFunc(*v.Referrers(), func(user ssa.Instruction) bool {
		call, ok := user.(*ssa.Call)
		return !ok || calleeName(&call.Call) != "len" && calleeName(&call.Call) != "cap"
	})
}

func (f *frame) binary(s *state, v *ssa.BinOp) set {
	if t, ok := v.X.Type().Underlying().(*types.Basic); ok && t.Info()&types.IsString != 0 {
		f.use(s, f.eval(s, v.X))
		f.use(s, f.eval(s, v.Y))
	}
	if truthValue(v.Type()) {
		return f.condition(s, v)
	}
	return nil
}

// noteDecrement recognises x.refs-- as a reference count of x's own.
func (f *frame) noteDecrement(store *ssa.Store, into set) {
	if op, ok := store.Val.(*ssa.BinOp); ok && op.Op == token.SUB && isInt(op.Y, 1) {
		for _, n := range into {
			f.counts[n.root] = true
		}
	}
}
