package flow

import "golang.org/x/tools/go/ssa"

// findFunctionVariables notes the variables that stand for a function, as in var Put = pool.Put,
// and returns them.
func (c *checker) findFunctionVariables(funcs []*ssa.Function) (found []*ssa.Global) {
	c.variables = map[*ssa.Global]*ssa.Function{}
	for _, fn := range funcs {
		for _, b := range fn.Blocks {
			for _, instr := range b.Instrs {
				store, ok := instr.(*ssa.Store)
				if !ok {
					continue
				}
				v, ok := store.Addr.(*ssa.Global)
				if !ok || v.Pkg != fn.Pkg || v.Object() == nil {
					continue
				}
				value, _ := store.Val.(*ssa.Function)
				if closure, ok := store.Val.(*ssa.MakeClosure); ok {
					value = closure.Fn.(*ssa.Function)
				}
				if _, again := c.variables[v]; again {
					value = nil
				}
				if c.variables[v] = value; value != nil {
					found = append(found, v)
				}
			}
		}
	}
	return found
}

// variableSummary returns what a call through a package's variable does, or nil.
func (c *checker) variableSummary(v *ssa.Global) *Summary {
	if fn := c.variables[v]; fn != nil {
		return c.summary(fn)
	}
	return c.imported(v.Object())
}
