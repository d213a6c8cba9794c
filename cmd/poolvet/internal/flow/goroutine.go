package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

func (f *frame) goStatement(s *state, g *ssa.Go) {
	if _, ok := g.Call.Value.(*ssa.Builtin); ok {
		return
	}
	args := f.arguments(s, &g.Call)
	if sum := f.target(&g.Call, args); sum != nil {
		b := binding{frame: f, s: s, call: &g.Call, args: args}
		b.spawn(sum)
		return
	}
	for _, arg := range args {
		f.leave(s, arg)
	}
}

// leave gives a value to a new goroutine, which may use all that it holds.
func (f *frame) leave(s *state, value set) {
	for _, n := range value {
		if f.spawned[n] == s { // function values may start each other
			continue
		}
		if n.fn != nil {
			f.spawned[n] = s
			f.closureCall(s, n).spawn(n.fn)
		} else {
			f.escape(s, f.reach(s, n.self, func(at *node, _ cell) bool { return !at.outlives() }), Spawned)
			f.keep(s, n.self)
		}
	}
}

// spawn starts a call on a new goroutine.
func (b *binding) spawn(sum *Summary) {
	s := b.s
	// What the goroutine releases, without waiting for a sign, is its own from now on.
	var taken []Effect
	for _, o := range sum.Outcomes {
		for _, e := range o.Effects {
			release := e.Op == Put || e.Op == Recycle || e.Op == Release && e.N == 1
			if release && !o.clears(e.Ref) && !sum.waits() && b.possible(o.When) && !slices.Contains(taken, e) {
				taken = append(taken, e)
			}
		}
	}
	var own set
	for _, e := range taken {
		own = own.union(b.resolve(e.Ref, false))
	}
	others := func(r Ref) set {
		return b.resolve(r, false).filter(func(n *node) bool { return !slices.ContainsFunc(own, n.under) })
	}
	for _, o := range sum.Outcomes {
		for _, u := range o.Uses {
			switch u.Mode {
			case Read:
				b.escape(s, others(u.Ref), Spawned)
			case Pass:
				b.leave(s, others(u.Ref))
			}
		}
		for _, e := range o.Effects {
			if e.Ref.Kind == Arg {
				b.leave(s, others(e.Ref))
			}
		}
	}
	for _, arg := range b.args {
		b.keep(s, arg)
	}
	for _, e := range taken {
		b.effect(e, b.resolve(e.Ref, false))
	}
	b.mayStore(sum)
}
