package flow

import (
	"cmp"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// execute runs an instruction that does not decide where the path goes.
func (w *walker) execute(in ssa.Instruction) {
	switch in := in.(type) {
	case *ssa.Store:
		w.assign(w.value(in.Addr), in.Val, w.owning(in.Addr), in.Pos())
	case *ssa.MapUpdate:
		key := w.value(in.Key)
		w.share(key)
		w.assign(w.value(in.Map).part(element, key), in.Value, false, in.Pos())
	case *ssa.Send:
		w.handOver(handover{kind: Sent, pos: in.Pos(), next: in}, w.value(in.X))
	case *ssa.Go:
		s := w.site(in)
		w.spawn(s.callee, w.used(s, w.summaryOf(s)), s)
	case ssa.Value:
		w.define(in, w.evaluate(in))
	}
}

func (w *walker) assign(cell *value, val ssa.Value, owned bool, pos token.Pos) {
	v := w.value(val)
	w.use(cell, pos)
	if o := cell.object(); (o != cell || !o.local || o.shared) && !scalar(val.Type()) {
		w.handOver(handover{kind: Stored, cell: cell, pos: pos}, v)
	}
	if is[*types.Struct](val.Type()) || is[*types.Array](val.Type()) {
		w.forget(cell)
	}
	w.store(cell, v, owned)
}

func (w *walker) evaluate(in ssa.Value) *value {
	switch in := in.(type) {
	case *ssa.Alloc:
		return &value{local: true, stable: stable(in), truth: yes}
	case *ssa.MakeSlice, *ssa.MakeMap:
		return &value{local: true, truth: yes}
	case *ssa.MakeClosure:
		return &value{fn: in.Fn.(*ssa.Function), holds: w.values(in.Bindings), truth: yes}
	case *ssa.FieldAddr:
		return w.value(in.X).part(firstField+step(in.Field), nil)
	case *ssa.IndexAddr:
		return w.value(in.X).part(element, w.value(in.Index))
	case *ssa.Slice:
		if in.Max != nil && w.value(in.Max).decide() == no { // s[:0:0] has none of s's memory
			break
		}
		return &value{sliced: w.value(in.X)}
	case *ssa.SliceToArrayPointer:
		return &value{sliced: w.value(in.X)}
	case *ssa.ChangeType:
		return w.value(in.X)
	case *ssa.ChangeInterface:
		return w.value(in.X)
	case *ssa.MakeInterface:
		if x := w.value(in.X); x.constant == nil && !scalar(in.X.Type()) {
			return x
		}
		return &value{truth: yes}
	case *ssa.TypeAssert:
		if in.CommaOk {
			return &value{tuple: []*value{w.value(in.X), {}}}
		}
		return w.value(in.X)
	case *ssa.Convert:
		if !is[*types.Slice](in.Type()) && !is[*types.Slice](in.X.Type()) {
			return w.value(in.X)
		}
		w.use(w.value(in.X), in.Pos()) // it is copied
	case *ssa.Extract:
		if tuple := w.value(in.Tuple).tuple; tuple != nil {
			return tuple[in.Index]
		}
	case *ssa.BinOp:
		return w.binary(in.Op, w.value(in.X), w.value(in.Y))
	case *ssa.UnOp:
		return w.unary(in)
	case *ssa.Lookup:
		w.use(w.value(in.X), in.Pos())
	case *ssa.Index:
		w.use(w.value(in.X), in.Pos())
	case *ssa.Range:
		w.use(w.value(in.X), in.Pos())
	}
	return new(value)
}

func (w *walker) unary(in *ssa.UnOp) *value {
	x := w.value(in.X)
	switch in.Op {
	case token.ARROW:
		w.use(x, in.Pos())
		w.forgetShared()
		return new(value)
	case token.MUL:
		w.use(x, position(in))
		w.readBack(x)
		if _, global := in.X.(*ssa.Global); global && in.Type() == errorType {
			return &value{truth: yes}
		}
		if is[*types.Struct](in.Type()) || is[*types.Array](in.Type()) {
			return &value{holds: w.contents(x)}
		}
		return w.load(x, w.owning(in.X))
	}
	return w.compute(expr{op: in.Op, x: x})
}

// position returns a place for a load. One that is implied, as by a range clause, has none of its own.
func position(load *ssa.UnOp) token.Pos {
	pos := load.Pos()
	if !pos.IsValid() {
		pos = load.X.Pos()
	}
	for _, in := range load.Block().Instrs {
		if !pos.IsValid() {
			pos = in.Pos()
		}
	}
	return pos
}

func (w *walker) builtin(name string, s *site) *value {
	if len(s.args) == 0 {
		return new(value)
	}
	x := s.args[0]
	switch name {
	case "len":
		if t := s.common.Args[0].Type(); is[*types.Map](t) || is[*types.Chan](t) {
			break
		}
		return w.compute(expr{op: opLen, x: x})
	case "cap":
		return &value{sizeOf: x}
	case "min", "max":
		return &value{sizeOf: cmp.Or(x.sizeOf, s.args[len(s.args)-1].sizeOf)}
	case "String", "Slice", "StringData", "SliceData", "Add", "ssa:wrapnilchk":
		return &value{sliced: x}
	case "append":
		w.use(x, s.pos)
		w.use(s.args[1], s.pos)
		w.share(s.args[1])
		return &value{bases: []*value{x}, holds: append(w.contents(s.args[1]), w.contents(x)...)}
	case "copy", "clear", "delete", "close":
		w.use(x, s.pos)
		if name == "copy" {
			w.use(s.args[1], s.pos)
		}
		w.forget(x)
	}
	return new(value)
}
