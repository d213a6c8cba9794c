package flow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// reusedField is the fact that a field's memory serves its object's next user too. Other fields
// point to memory that is the caller's, or is made anew each time, and is safe to keep after a Put.
type reusedField struct{}

func (*reusedField) AFact() {}

// findReusedFields finds the fields that the package empties in place, and those that it never gives
// other memory than their object was made with, or has grown.
func (c *checker) findReusedFields(funcs []*ssa.Function) {
	type evidence struct{ emptied, resized, measured, made, assigned, overwritten bool }
	fields := map[*types.Var]*evidence{}
	of := func(f *types.Var) *evidence {
		if fields[f] == nil {
			fields[f] = new(evidence)
		}
		return fields[f]
	}
	for _, fn := range funcs {
		for _, b := range fn.Blocks {
			for _, in := range b.Instrs {
				switch in := in.(type) {
				case *ssa.Slice:
					if high, ok := in.High.(*ssa.Const); ok && high.Int64() == 0 && in.Max == nil {
						of(field(loadedFrom(in.X))).emptied = true
					}
				case *ssa.Call:
					switch name := calleeName(&in.Call); {
					case in.Call.IsInvoke() || len(in.Call.Args) != 1:
					case name == "clear" || name == "Reset":
						of(field(loadedFrom(in.Call.Args[0]))).emptied = true
					case name == "cap":
						of(field(loadedFrom(in.Call.Args[0]))).measured = true
					}
				case *ssa.FieldAddr:
					of(field(in))
				case *ssa.Store:
					if whole, ok := in.Val.Type().Underlying().(*types.Struct); ok {
						for f := range whole.Fields() {
							of(f.Origin()).overwritten = true
						}
					}
					addr, ok := in.Addr.(*ssa.FieldAddr)
					if !ok {
						continue
					}
					f := field(addr)
					if slice, ok := in.Val.(*ssa.Slice); ok && slice.Low == nil && field(loadedFrom(slice.X)) == f {
						of(f).resized = true
					} else if allocated(addr.X) && allocated(in.Val) {
						of(f).made = true
					} else if field(loadedFrom(appendedTo(in.Val))) != f {
						of(f).assigned = true
					}
				}
			}
		}
	}
	for f, e := range fields {
		if f == nil || f.Pkg() != c.pass.Pkg {
			continue
		}
		kept := !e.assigned && (e.made || !e.overwritten && !f.Exported() && is[*types.Slice](f.Type()))
		if kept || e.emptied || e.resized && e.measured || f.Pkg().Path() == "bufio" && f.Name() == "buf" {
			c.pass.ExportObjectFact(f, new(reusedField))
		}
	}
}

// owning reports whether what the cell at addr holds goes into the pool with the cell.
func (c *checker) owning(addr ssa.Value) bool {
	switch addr.(type) {
	case *ssa.FieldAddr:
		f := field(addr)
		return f != nil && c.pass.ImportObjectFact(f, new(reusedField))
	case *ssa.IndexAddr, *ssa.Alloc, *ssa.FreeVar, *ssa.Global:
		return false
	}
	return pointsToSlice(addr.Type())
}

func pointsToSlice(t types.Type) bool {
	p, ok := t.Underlying().(*types.Pointer)
	return ok && is[*types.Slice](p.Elem())
}

// field returns the field whose address v is, or nil.
func field(v ssa.Value) *types.Var {
	if addr, ok := v.(*ssa.FieldAddr); ok {
		if p, ok := addr.X.Type().Underlying().(*types.Pointer); ok {
			if s, ok := p.Elem().Underlying().(*types.Struct); ok {
				return s.Field(addr.Field).Origin()
			}
		}
	}
	return nil
}

// loadedFrom returns the address from which v is loaded, or nil.
func loadedFrom(v ssa.Value) ssa.Value {
	if load, ok := v.(*ssa.UnOp); ok {
		return load.X
	}
	return nil
}

func allocated(v ssa.Value) bool {
	switch v := v.(type) {
	case *ssa.Alloc:
		return v.Heap
	case *ssa.MakeSlice:
		return true
	case *ssa.Slice: // make, with a constant size
		return allocated(v.X)
	}
	return false
}

// appendedTo returns the slice to which v appends, or nil.
func appendedTo(v ssa.Value) ssa.Value {
	if call, ok := v.(*ssa.Call); ok {
		if builtin, ok := call.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "append" {
			return call.Call.Args[0]
		}
	}
	return nil
}
