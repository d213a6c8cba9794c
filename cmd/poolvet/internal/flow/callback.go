package flow

import "slices"

// closureCall returns a binding for a call of a function value with unknown arguments.
func (f *frame) closureCall(s *state, fn *node) *binding {
	b := &binding{frame: f, s: s, args: make([]set, fn.fn.Params+1), nested: true}
	b.args[fn.fn.Params] = fn.self
	return b
}

// mayStore makes the stores of a call that may or may not have happened.
func (b *binding) mayStore(sum *Summary) {
	for _, o := range sum.Outcomes {
		for _, a := range b.assignments(o.Stores) {
			for _, at := range a.at {
				b.write(b.s, at.general, a.to, true)
			}
		}
	}
}

// noteLoan records that a function which the caller provided is called with a pooled object.
func (f *frame) noteLoan(s *state, fn set, args, results []set) {
	for i, arg := range args {
		if len(fn) != 1 || len(arg) != 1 || !exact(fn[0]) || !s.made(arg[0]) {
			continue
		}
		st := s.objects[arg[0].root]
		st.lentTo, st.lentAs = fn[0], i
		s.objects[arg[0].root] = st
		for j, result := range results {
			for _, n := range result {
				n.answer = j + 1
			}
		}
	}
}

// lend calls a function value with a pooled object as its argument i, and then puts the object.
func (b *binding) lend(fn set, i int) {
	if len(fn) != 1 || fn[0].fn == nil || i >= fn[0].fn.Params {
		return
	}
	object := b.made(opaque, loanRoot)
	call := b.closureCall(b.s, fn[0])
	b.answers = map[int]set{}
	call.args[i] = object.self
	call.mayStore(fn[0].fn)
	for _, o := range fn[0].fn.Outcomes {
		for _, e := range o.Effects {
			if !o.Waits && (e.Op == Send || e.Op == Spawn) {
				call.effect(e, call.resolve(e.Ref, false))
			}
		}
	}
	for _, o := range fn[0].fn.Outcomes {
		for j, result := range o.Results {
			if slices.ContainsFunc(result, func(r Ref) bool { return r.Kind == Arg && r.Root == i }) {
				b.answers[j] = b.answers[j].union(call.resolveAll(result, false))
			}
		}
	}
	b.release(b.s, object, false)
}
