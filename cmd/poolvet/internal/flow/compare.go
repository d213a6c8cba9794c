package flow

import (
	goconstant "go/constant"
	"go/token"
	"strconv"

	"golang.org/x/tools/go/ssa"
)

// A comparison is one of several that must agree, such as n > 8 and a later n <= 8.
type comparison struct {
	node    *node
	inverse bool
}

func (f *frame) numberComparisons() {
	same := map[string][]*ssa.BinOp{}
	var order []string
	for _, b := range f.blocks {
		for _, instr := range b.Instrs {
			if op, ok := instr.(*ssa.BinOp); ok && truthValue(op.Type()) {
				text, _ := normalize(op)
				if same[text] = append(same[text], op); len(same[text]) == 2 {
					order = append(order, text)
				}
			}
		}
	}
	f.comparisons = map[*ssa.BinOp]comparison{}
	for _, text := range order {
		first := same[text][0]
		n := f.newRoot(opaque, max(f.defined(first.X), f.defined(first.Y)))
		for _, op := range same[text] {
			_, inverse := normalize(op)
			f.comparisons[op] = comparison{n, inverse}
			n.last = max(n.last, f.lastUse(n.born, f.order[op.Block().Index]))
		}
	}
}

// defined returns the block from which on v keeps its value.
func (f *frame) defined(v ssa.Value) int {
	if instr, ok := v.(ssa.Instruction); ok {
		return f.order[instr.Block().Index]
	}
	return beforeEntry
}

// normalize writes a comparison with == or <, and says whether that inverts it.
func normalize(op *ssa.BinOp) (text string, inverse bool) {
	x, y := describe(op.X), describe(op.Y)
	switch op.Op {
	case token.LSS, token.GEQ:
		return x + "<" + y, op.Op == token.GEQ
	case token.GTR, token.LEQ:
		return y + "<" + x, op.Op == token.LEQ
	}
	return x + "==" + y, op.Op == token.NEQ
}

// describe gives the same text for values that are computed in the same way. It takes a field
// that is read twice to be unchanged, which at worst hides a path.
func describe(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Call:
		if name := calleeName(&v.Call); len(v.Call.Args) == 1 && (name == "len" || name == "cap") {
			return name + "(" + describe(v.Call.Args[0]) + ")"
		}
	case *ssa.UnOp:
		if v.Op == token.MUL {
			return "*" + describe(v.X)
		}
	case *ssa.FieldAddr:
		return describe(v.X) + "." + strconv.Itoa(v.Field)
	}
	return v.Name()
}

func isInt(v ssa.Value, want int64) bool {
	n, ok := intValue(v)
	return ok && n == want
}

func intValue(v ssa.Value) (int64, bool) {
	c, ok := v.(*ssa.Const)
	if !ok || c.Value == nil || c.Value.Kind() != goconstant.Int {
		return 0, false
	}
	return goconstant.Int64Val(c.Value)
}
