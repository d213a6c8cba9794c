package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A loop is a range of blocks.
type loop struct {
	head, end int
	outer     *loop
	waits     bool
}

func (f *frame) orderBlocks() {
	f.order = make([]int, len(f.fn.Blocks))
	seen := make([]bool, len(f.fn.Blocks))
	var visit func(b *ssa.BasicBlock)
	visit = func(b *ssa.BasicBlock) {
		seen[b.Index] = true
		for _, next := range slices.Backward(b.Succs) { // so that a loop's body comes before its exit
			if !seen[next.Index] {
				visit(next)
			}
		}
		f.blocks = append(f.blocks, b)
	}
	visit(f.fn.Blocks[0])
	slices.Reverse(f.blocks)
	for i, b := range f.blocks {
		f.order[b.Index] = i
	}
	f.loops = make([]*loop, len(f.blocks))
	var current *loop
	for i, b := range f.blocks {
		for current != nil && current.end < i {
			current = current.outer
		}
		end := -1
		for _, from := range b.Preds {
			if seen[from.Index] {
				end = max(end, f.order[from.Index])
			}
		}
		if end >= i {
			current = &loop{head: i, end: end, outer: current}
			for l := current.outer; l != nil && l.end < end; l = l.outer {
				l.end = end
			}
		}
		f.loops[i] = current
	}
}

// lastUse returns the last block in which something defined in block def and used in block use is needed.
func (f *frame) lastUse(def, use int) int {
	for l := f.loops[use]; l != nil && l.head > def; l = l.outer {
		use = l.end
	}
	return use
}

func (f *frame) register(v ssa.Value) *node {
	if r := f.registers[v]; r != nil {
		return r
	}
	block := v.(ssa.Instruction).Block()
	r := f.newRoot(register, f.order[block.Index])
	r.block = block
	_, r.phi = v.(*ssa.Phi)
	use := func(b *ssa.BasicBlock) { r.last = max(r.last, f.lastUse(r.born, f.order[b.Index])) }
	for _, user := range *v.Referrers() {
		phi, ok := user.(*ssa.Phi)
		if !ok {
			use(user.Block())
			continue
		}
		f.budget -= len(phi.Edges) / 16
		for i, edge := range phi.Edges {
			if edge == v {
				use(phi.Block().Preds[i])
			}
		}
	}
	f.registers[v] = r
	return r
}
