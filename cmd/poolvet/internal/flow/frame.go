package flow

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A frame is the analysis of one function. Blocks are known by their index in reverse postorder.
type frame struct {
	*checker
	fn     *ssa.Function
	blocks []*ssa.BasicBlock
	order  []int   // by ssa's index of a block
	loops  []*loop // the innermost loop of each block
	groups []group // the states at the start of each block
	exits  group

	// eventful says that the function gets, retains or releases something. If not, it is executed
	// only for its summary, and all paths are merged.
	eventful bool
	waits    bool // on some path, for another goroutine
	budget   int
	reserve  int              // with less budget than this, few states are kept apart
	spawned  map[*node]*state // the function values that the current instruction has started
	at       int              // the current block
	site     ssa.Instruction  // the current instruction

	ids           uint64
	marks         int
	roots         map[rootKey]*node
	registers     map[ssa.Value]*node
	comparisons   map[*ssa.BinOp]comparison
	params        []*node // the last is the function value, which holds the captured variables
	results       *node
	zero, nonzero *node
	nowhere       *node // stands for what is not followed
	globals       *node // stands for the variables that callees store into

	inputs  []*node        // what the function has used of its arguments
	counts  map[*node]bool // roots in which it changes a count or a flag of their own
	passed  map[*node]bool // objects whose added reference some path disposes of
	found   []found
	unknown map[*node]bool // roots whose references could not be counted
}

func newFrame(c *checker, fn *ssa.Function) *frame {
	f := &frame{
		checker: c, fn: fn, budget: baseBudget,
		roots: map[rootKey]*node{}, registers: map[ssa.Value]*node{},
		spawned: map[*node]*state{}, counts: map[*node]bool{}, passed: map[*node]bool{}, unknown: map[*node]bool{},
	}
	f.zero, f.nonzero, f.nowhere = f.newRoot(constant, beforeEntry), f.newRoot(constant, beforeEntry), f.newRoot(constant, beforeEntry)
	f.globals, f.results = f.newRoot(global, beforeEntry), f.newRoot(register, beforeEntry)
	for i := range len(fn.Params) + 1 {
		p := f.newRoot(parameter, beforeEntry)
		p.param = i
		f.params = append(f.params, p)
		f.input(p)
	}
	return f
}

// run executes the function, records its faults and returns its summary.
func (f *frame) run() *Summary {
	f.orderBlocks()
	f.survey()
	if !f.eventful && f.inert() {
		return nil
	}
	if f.eventful {
		f.budget += eventfulBudget
		f.numberComparisons()
	}
	f.reserve = f.budget * 3 / 4
	f.groups = make([]group, len(f.blocks))
	f.groups[0] = group{{state: newState(), pending: true}}
	for i := 0; i < len(f.blocks) && f.budget > 0; {
		i = f.execute(i)
	}
	f.publish()
	if f.budget <= 0 {
		return nil
	}
	return f.summarize()
}

// inert reports whether the function is given nothing that could be pooled, as a test is.
func (f *frame) inert() bool {
	return len(f.fn.FreeVars) == 0 && f.fn.Signature.Results().Len() == 0 && !slices.ContainsFunc(f.fn.Params, func(p *ssa.Parameter) bool {
		return f.tracked(p.Type()) && !strings.HasPrefix(typeName(p.Type()), "testing.")
	})
}

// survey summarizes the callees, and notes what can be seen without executing anything.
func (f *frame) survey() {
	for i, b := range f.blocks {
		f.budget += budgetPerInstruction * len(b.Instrs)
		for _, instr := range b.Instrs {
			var sum *Summary
			switch instr := instr.(type) {
			case ssa.CallInstruction:
				sum = f.callee(instr.Common())
			case *ssa.MakeClosure:
				sum = f.summary(instr.Fn.(*ssa.Function))
			}
			f.eventful = f.eventful || sum.eventful()
			if sum.waits() || receives(instr) {
				f.waits = true
				for l := f.loops[i]; l != nil; l = l.outer {
					l.waits = true
				}
			}
		}
	}
}

func (f *frame) keyOf(s *state) key {
	if !f.eventful {
		return key{}
	}
	return s.key()
}

// execute runs the pending states of block i, and returns the block to look at next.
func (f *frame) execute(i int) (next int) {
	b := f.blocks[i]
	var states []*state
	for _, m := range f.groups[i] {
		if m.pending && len(b.Preds) > 1 && f.loops[i] != nil {
			states = append(states, f.clone(m.state))
		} else if m.pending {
			states = append(states, m.state)
		}
		m.pending = false
	}
	if len(b.Preds) <= 1 || f.loops[i] == nil { // no later state will be compared with these
		f.groups[i] = nil
	}
	if len(states) == 0 {
		return i + 1
	}
	f.at = i
	for _, instr := range b.Instrs {
		var after []*state
		for _, s := range states {
			f.site = instr
			clear(f.spawned)
			after = f.step(after, s, instr)
		}
		f.budget -= len(states)
		if states = after; len(states) > maxStates || !f.eventful && len(states) > 2 {
			states = f.merge(states, f.keyOf)
		}
		if f.budget <= 0 {
			break
		}
	}
	next = i + 1
	for _, s := range states {
		for j, to := range b.Succs {
			t := s
			if j < len(b.Succs)-1 {
				t = f.clone(s)
			}
			f.at, f.site = i, b.Instrs[len(b.Instrs)-1]
			if branch, ok := f.site.(*ssa.If); !ok || f.branch(t, branch.Cond, j == 0) {
				f.enter(t, b, to)
				next = min(next, f.order[to.Index])
			}
		}
	}
	return next
}

// enter takes s along an edge.
func (f *frame) enter(s *state, from, to *ssa.BasicBlock) {
	i := f.order[to.Index]
	back := i <= f.at
	if len(to.Preds) > 1 {
		f.assignPhis(s, from, to)
	}
	maps.DeleteFunc(s.cells, func(at *node, _ cell) bool {
		r := at.root
		if r.block == nil {
			return false
		}
		return r.last < i || !r.block.Dominates(to) || r.block == to && !r.phi
	})
	if l := f.loops[i]; l != nil && l.head == i && l.waits {
		f.wait(s) // a loop that collects results turns as often as the one that started the work
	}
	if back && f.eventful {
		f.checkTurn(s)
	}
	f.at = i
	if len(to.Preds) == 1 {
		f.groups[i] = append(f.groups[i], &member{state: s, pending: true})
		return
	}
	f.collect(s)
	if back {
		f.age(s, i)
	}
	f.add(&f.groups[i], s, f.keyOf(s))
}

func (f *frame) assignPhis(s *state, from, to *ssa.BasicBlock) {
	edge := slices.Index(to.Preds, from)
	var phis []*node
	var values []set
	for _, instr := range to.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			break
		}
		if f.tracked(phi.Type()) {
			phis = append(phis, f.register(phi))
			values = append(values, f.settled(s, phi.Edges[edge]))
		}
	}
	for i, r := range phis {
		s.cells[r] = cell{to: values[i]}
	}
}
