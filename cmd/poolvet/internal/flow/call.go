package flow

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

func calleeName(call *ssa.CallCommon) string {
	if call.IsInvoke() {
		return call.Method.Name()
	}
	if fn := call.StaticCallee(); fn != nil && fn.Object() != nil {
		return fn.Object().Name()
	}
	return call.Value.Name()
}

// callee returns the summary of what a call calls, as far as that is known without a state.
func (c *checker) callee(call *ssa.CallCommon) *Summary {
	if call.IsInvoke() {
		return interfaceModel(call.Value.Type(), call.Method)
	}
	if fn := call.StaticCallee(); fn != nil {
		return c.summary(fn)
	}
	if load, ok := call.Value.(*ssa.UnOp); ok {
		if v, ok := load.X.(*ssa.Global); ok {
			return c.variableSummary(v)
		}
	}
	return nil
}

// operands returns the arguments of a call, in the order of a Summary.
func operands(call *ssa.CallCommon) []ssa.Value {
	if call.IsInvoke() {
		return append([]ssa.Value{call.Value}, call.Args...)
	}
	switch call.Value.(type) {
	case *ssa.Builtin, *ssa.Function:
		return call.Args
	}
	return append(slices.Clip(call.Args), call.Value)
}

func (f *frame) arguments(s *state, call *ssa.CallCommon) []set {
	values := operands(call)
	args := make([]set, len(values))
	for i, v := range values {
		if f.tracked(v.Type()) {
			args[i] = f.eval(s, v)
		}
	}
	return args
}

// target is callee, but also follows function values.
func (f *frame) target(call *ssa.CallCommon, args []set) *Summary {
	if sum := f.callee(call); sum != nil || call.IsInvoke() || call.StaticCallee() != nil {
		return sum
	}
	if fn := args[len(args)-1].filter(func(n *node) bool { return n != f.zero }); len(fn) == 1 {
		return fn[0].fn
	}
	return nil
}

func (f *frame) call(out []*state, s *state, instr *ssa.Call) []*state {
	f.invoke(s, &instr.Call, f.arguments(s, &instr.Call), func(s *state, results []set) {
		for i, value := range results {
			if len(value) == 0 {
				continue
			}
			at := f.register(instr)
			if _, tuple := instr.Type().(*types.Tuple); tuple {
				at = f.slot(at, i)
			}
			s.cells[at] = cell{to: value}
		}
		out = append(out, s)
	})
	return out
}

// invoke executes a call, and yields the state and the results of each outcome that is possible.
func (f *frame) invoke(s *state, call *ssa.CallCommon, args []set, yield func(*state, []set)) {
	if _, ok := call.Value.(*ssa.Builtin); ok {
		yield(s, []set{f.builtin(s, call, args)})
		return
	}
	sum := f.target(call, args)
	var possible []*Outcome
	if sum != nil {
		for i := range sum.Outcomes {
			if b := (binding{frame: f, s: s, args: args}); b.possible(sum.Outcomes[i].When) {
				possible = append(possible, &sum.Outcomes[i])
				b.checkRepeat(&sum.Outcomes[i])
			}
		}
		for _, i := range sum.Counts {
			for _, n := range argument(args, i) {
				f.counts[n.root] = true
			}
		}
	}
	if len(possible) == 0 {
		f.unknownCall(s, call, args)
		b := binding{frame: f, s: s, call: call, args: args}
		results := b.apply(&Outcome{})
		if !call.IsInvoke() && call.StaticCallee() == nil {
			f.noteLoan(s, args[len(args)-1], args[:len(args)-1], results)
		}
		yield(s, results)
	}
	for i, outcome := range possible {
		b := binding{frame: f, s: s, call: call, args: args}
		if i < len(possible)-1 {
			b.s = f.clone(s)
		}
		yield(b.s, b.apply(outcome))
	}
}

func (f *frame) unknownCall(s *state, call *ssa.CallCommon, args []set) {
	values := operands(call)
	for i, arg := range args {
		f.pass(s, arg)
		if !borrows(values[i].Type()) {
			f.keep(s, arg)
		}
	}
}

// borrows reports whether t is an interface, such as io.Writer, through which nothing can be released.
func borrows(t types.Type) bool {
	iface, ok := t.Underlying().(*types.Interface)
	if !ok || iface.NumMethods() == 0 {
		return false
	}
	for m := range iface.Methods() {
		if !slices.Contains([]string{"Read", "ReadAt", "ReadByte", "ReadFrom", "Write", "WriteAt", "WriteByte", "WriteString", "WriteTo", "String"}, m.Name()) {
			return false
		}
	}
	return true
}

// deferred returns the node that holds the arguments of a deferred call.
func (f *frame) deferred(d *ssa.Defer) *node { return f.named(d, opaque) }

func (f *frame) deferCall(s *state, d *ssa.Defer) {
	args := f.arguments(s, &d.Call)
	if d.DeferStack != nil && f.fn.Synthetic != "" || len(s.defers) == maxStates {
		// In the body of a loop over a function, it runs when the enclosing function returns.
		for _, arg := range args {
			f.keep(s, arg)
		}
		return
	}
	if slices.Contains(s.defers, d) { // in a loop: only the last is followed
		f.keep(s, f.deferred(d).self)
	} else {
		s.defers = append(slices.Clip(s.defers), d)
	}
	for i, arg := range args {
		s.cells[f.slot(f.deferred(d), i)] = cell{to: arg}
	}
}

func (f *frame) runDefers(s *state) []*state {
	states, defers := []*state{s}, s.defers
	s.defers = nil
	for _, d := range slices.Backward(defers) {
		var after []*state
		for _, s := range states {
			f.site = d
			args := make([]set, len(operands(&d.Call)))
			for i := range args {
				args[i] = s.cells[f.slot(f.deferred(d), i)].to
			}
			f.invoke(s, &d.Call, args, func(s *state, _ []set) { after = append(after, s) })
		}
		if states = after; len(states) > maxOutcomes {
			states = f.merge(states, f.keyOf)
		}
	}
	return states
}
