package flow

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A site is a call on the current path, with its function and arguments evaluated.
type site struct {
	instr    ssa.CallInstruction
	common   *ssa.CallCommon
	pos      token.Pos
	callee   *value
	args     []*value // the receiver first
	guesses  int      // how many the path had made
	deferred bool

	// These change only through set.
	block     *ssa.BasicBlock
	enteredAt int  // for a closure, the number of guesses when it began to run
	doubtful  bool // the rest of the path may not go with this call, so nothing is reported of it
}

func (w *walker) site(in ssa.CallInstruction) *site {
	c := in.Common()
	s := &site{instr: in, common: c, pos: w.pos(c.Pos()), callee: w.value(c.Value), args: w.values(c.Args), guesses: w.guesses, block: w.block}
	if c.IsInvoke() {
		s.callee, s.args = new(value), slices.Insert(s.args, 0, s.callee)
	}
	return s
}

// calleeName returns the bare name of the function, method or built-in that c calls.
func calleeName(c *ssa.CallCommon) string {
	if c.IsInvoke() {
		return c.Method.Name()
	}
	if fn := c.StaticCallee(); fn != nil && fn.Object() != nil {
		return fn.Object().Name()
	}
	return c.Value.Name()
}

func (w *walker) summaryOf(s *site) *summary {
	if s.callee.frees {
		return releases(0)
	}
	if sum := w.model(s); sum != nil || s.callee.fn == nil {
		return sum
	}
	return w.summary(s.callee.fn)
}

// follow returns the value that r names.
func (w *walker) follow(s *site, r ref) *value {
	v := slices.Concat(s.args, s.callee.holds)[r.Arg]
	for _, c := range r.Path {
		switch step := step(c); step {
		case loadShared, loadOwned:
			v = w.load(v, step == loadOwned)
		case element:
			v = v.part(element, new(value))
		default:
			v = v.part(step, nil)
		}
	}
	return v
}

func (w *walker) followAll(s *site, refs []ref) (values []*value) {
	for _, r := range refs {
		values = append(values, w.follow(s, r))
	}
	return values
}

// used returns the values whose memory a call may read or write. That includes what an argument
// wraps, unless the callee resets or releases something, which may be the wrapper.
func (w *walker) used(s *site, sum *summary) []*value {
	args := s.args
	if sum != nil {
		args = w.followAll(s, sum.Uses)
	}
	var values []*value
	for _, v := range args {
		values = append(values, v)
		if (sum == nil || sum.Drops == nil && sum.Releases == nil) && v.fn == nil && (!v.local || v.sliced != nil) {
			values = append(values, w.contents(v)...)
		}
	}
	return values
}

// call runs a call that is not entered, and returns its result.
func (w *walker) call(s *site) *value {
	if b, ok := s.common.Value.(*ssa.Builtin); ok {
		return w.builtin(b.Name(), s)
	}
	if result := w.special(s); result != nil {
		return result
	}
	sum := w.summaryOf(s)
	if sum == nil {
		for _, v := range w.used(s, nil) {
			w.use(v, s.pos)
		}
		w.unknownCall(s)
		return pack(w.results(s, nil))
	}
	var released []*value
	for _, e := range sum.Releases {
		released = append(released, w.follow(s, e.Ref))
	}
	for _, v := range w.used(s, sum) {
		if !slices.Contains(released, v) || v.whole().release == nil { // else it is released twice
			w.use(v, s.pos)
		}
	}
	for _, cell := range w.followAll(s, sum.Drops) {
		w.drop(cell, nil)
		set(w, &cell.content, nil)
	}
	for i, v := range released {
		if slice := w.content(v); v.local && slice != nil && slice.holds == nil { // Put(&s) is about the slice, not the variable
			released[i] = slice
		}
	}
	w.disturb(s, sum)
	for _, i := range sum.Stores {
		if i < len(s.args) {
			cell := s.args[0].part(element, new(value))
			w.handOver(handover{kind: Stored, cell: cell, pos: s.pos}, s.args[i])
			w.store(cell, s.args[i], false)
		}
	}
	results := w.results(s, sum.Results)
	for i, e := range sum.Releases {
		r := release{of: released[i], site: s, want: e.Want}
		if e.Want != unknown {
			r.cond = slices.Concat(s.args, s.callee.holds, results)[e.If]
		}
		if e.Counted {
			w.recount(r.of, -1, s)
		} else {
			w.put(r)
		}
	}
	return pack(results)
}

func (w *walker) unknownCall(s *site) {
	for _, v := range append(s.args[:len(s.args):len(s.args)], s.callee) {
		w.giveUp(v)
		w.forget(v)
	}
	w.forgetShared()
}

// giveUp notes that code which cannot be followed may do anything with v.
func (w *walker) giveUp(v *value) {
	w.loseCount(v)
	w.share(v)
}

// disturb forgets what a known function may change. One from another package reaches only its
// arguments, unless it can call back. So, it is assumed, does a helper that releases or returns them.
func (w *walker) disturb(s *site, sum *summary) {
	helper := sum.Releases != nil || slices.ContainsFunc(sum.Results, func(r result) bool { return r.Views != nil })
	foreign := s.callee.fn != nil && s.callee.fn.Blocks == nil && calleeName(s.common) != "Wait" &&
		!slices.ContainsFunc(s.common.Args, func(a ssa.Value) bool { return is[*types.Signature](a.Type()) || types.IsInterface(a.Type()) })
	if !helper && !foreign && !isContext(s.common) {
		w.forgetShared()
	}
	for i, v := range slices.Concat(s.args, s.callee.holds) {
		counted := func(e effect) bool { return e.Counted && e.Ref == ref{Arg: i} }
		if slices.Contains(sum.Keeps, i) && !slices.ContainsFunc(sum.Releases, counted) {
			w.giveUp(v)
		}
		if slices.ContainsFunc(sum.Uses, func(r ref) bool { return r.Arg == i }) {
			w.forget(v)
		}
	}
}

// results makes the values that a call returns. Nothing is known of them if known is nil.
func (w *walker) results(s *site, known []result) []*value {
	types := s.common.Signature().Results()
	values := make([]*value, types.Len())
	for i := range slices.Backward(values) { // the error first
		var r result
		if i < len(known) {
			r = known[i]
		}
		switch {
		case r.Counted && w.frame.depth == 0:
			values[i] = w.acquire(s, failure(s, values, i))
			values[i].holds = w.followAll(s, r.Holds)
		case r.Same:
			values[i] = w.follow(s, r.Views[0])
		default:
			values[i] = &value{bases: w.followAll(s, r.Views), holds: w.followAll(s, r.Holds), truth: truth(bit(r.NonZero))}
		}
	}
	for i, r := range known {
		if r.Frees > 0 {
			values[i] = &value{frees: true, holds: []*value{values[r.Frees-1]}}
		}
	}
	if len(values) == 1 && len(s.args) > 0 && scalar(types.At(0).Type()) {
		v := values[0]
		for _, arg := range s.args {
			v.sizeOf = cmp.Or(v.sizeOf, arg.sizeOf)
		}
		switch calleeName(s.common) {
		case "Cap":
			v.sizeOf = s.args[0]
		case "Len":
			v.expr = expr{op: opLen, x: s.args[0]}
		}
	}
	return values
}

// failure returns the result that says whether result i is valid, or nil if the code ignores it.
// That is an error. A flag may mean anything, so with one the validity stays unknown.
func failure(s *site, results []*value, i int) *value {
	last, call := len(results)-1, s.instr.Value()
	if i == last || call == nil {
		return nil
	}
	for _, in := range *call.Referrers() {
		if e, ok := in.(*ssa.Extract); ok && e.Index == last && len(*e.Referrers()) > 0 {
			if e.Type() != errorType {
				return new(value)
			}
			return results[last]
		}
	}
	return nil
}

// spawn starts fn on a goroutine that uses the given values.
func (w *walker) spawn(fn *value, used []*value, s *site) {
	w.giveUp(fn)
	for _, v := range s.args {
		w.giveUp(v)
	}
	if len(used) > 0 {
		w.await(handover{kind: Spawned, values: used, pos: s.pos, next: s.instr})
	}
}
