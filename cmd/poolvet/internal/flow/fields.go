package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A field is owned if what it points to stays with a pooled struct, for its next user to overwrite:
// the array of a bytes.Buffer, but not the input of a parser. Types cannot tell the two apart, so
// the way in which the field's package treats it decides.

// A fieldFact is recorded for a field whose type alone would give the wrong answer.
type fieldFact struct{ Owned bool }

func (*fieldFact) AFact() {}

// evidence is what a package does with a field. The greatest decides.
type evidence int

const (
	none     evidence = iota
	built             // a new struct gets new memory in it
	replaced          // it is pointed elsewhere, or cleared
	reused            // it is emptied or read into, or its capacity is asked for
)

func (c *checker) field(t *types.Struct, i int) step {
	v := t.Field(i).Origin()
	owned, ok := c.owned[v]
	if !ok {
		fact := fieldFact{ownedByType(v.Type())}
		if v.Pkg() != nil && v.Pkg() != c.pass.Pkg {
			c.pass.ImportObjectFact(v, &fact)
		}
		owned = fact.Owned
		c.owned[v] = owned
	}
	return fieldStep(i, owned)
}

func ownedByType(t types.Type) bool {
	_, slice := t.Underlying().(*types.Slice)
	return slice || typeName(t) == "bytes.Buffer"
}

func (c *checker) classifyFields(funcs []*ssa.Function) {
	seen := map[*types.Var]evidence{}
	for _, fn := range funcs {
		for _, b := range fn.Blocks {
			for _, instr := range b.Instrs {
				if addr, ok := instr.(*ssa.FieldAddr); ok {
					if v := fieldOf(addr); v != nil && v.Pkg() == c.pass.Pkg && mayOwn(v.Type()) {
						seen[v] = max(seen[v], evidenceAt(addr))
					}
				}
			}
		}
	}
	for v, e := range seen {
		if e == none {
			continue
		}
		c.owned[v] = e != replaced
		if c.owned[v] != ownedByType(v.Type()) {
			c.pass.ExportObjectFact(v, &fieldFact{c.owned[v]})
		}
	}
}

func mayOwn(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Slice, *types.Map, *types.Pointer:
		return true
	}
	return false
}

func fieldOf(addr *ssa.FieldAddr) *types.Var {
	if t, ok := core(elementType(addr.X.Type())).(*types.Struct); ok {
		return t.Field(addr.Field).Origin()
	}
	return nil
}

func evidenceAt(addr *ssa.FieldAddr) (e evidence) {
	for _, user := range *addr.Referrers() {
		switch user := user.(type) {
		case *ssa.Store:
			if user.Addr == addr {
				e = max(e, evidenceOfStore(addr, user.Val))
			}
		case *ssa.UnOp:
			for _, next := range *user.Referrers() {
				if reuses(next, user) {
					return reused
				}
			}
		}
	}
	return e
}

// reuses reports whether instr fills the memory of v again, or prepares to.
func reuses(instr ssa.Instruction, v ssa.Value) bool {
	switch instr := instr.(type) {
	case *ssa.Slice:
		return isInt(instr.High, 0) && instr.Max == nil ||
			slices.ContainsFunc(*instr.Referrers(), func(next ssa.Instruction) bool { return readsInto(next, instr) })
	case *ssa.Call:
		if readsInto(instr, v) {
			return true
		}
		if len(instr.Call.Args) == 1 && instr.Call.Args[0] == v {
			name := calleeName(&instr.Call)
			return name == "cap" || name == "clear" || name == "Reset"
		}
	}
	return false
}

func readsInto(instr ssa.Instruction, v ssa.Value) bool {
	call, ok := instr.(*ssa.Call)
	return ok && call.Call.IsInvoke() && call.Call.Method.Name() == "Read" && slices.Contains(call.Call.Args, v)
}

func evidenceOfStore(addr *ssa.FieldAddr, v ssa.Value) evidence {
	_, isNew := addr.X.(*ssa.Alloc)
	switch v := v.(type) {
	case *ssa.Slice:
		return evidenceOfStore(addr, v.X)
	case *ssa.UnOp:
		if from, ok := v.X.(*ssa.FieldAddr); ok && v.Op == token.MUL && fieldOf(from) == fieldOf(addr) {
			return none
		}
	case *ssa.Call:
		if len(v.Call.Args) > 0 && types.Identical(v.Call.Args[0].Type(), v.Type()) { // append, or its like
			return evidenceOfStore(addr, v.Call.Args[0])
		}
		if isNew && ownedByType(v.Type()) {
			return none
		}
	case *ssa.Alloc, *ssa.MakeSlice, *ssa.MakeMap:
		if isNew {
			return built
		}
	}
	return replaced
}
