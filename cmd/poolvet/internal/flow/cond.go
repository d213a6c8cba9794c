package flow

import (
	"cmp"
	"go/constant"
	"go/token"

	"golang.org/x/tools/go/ssa"
)

// A truth says whether a value is other than zero, nil or false.
type truth int8

const (
	no truth = iota - 1
	unknown
	yes
)

func truthOf(b bool) truth { return truth(2*bit(b) - 1) }

// binary returns the value of x op y. Comparisons are put in terms of ==, < and !, so that a
// question is recognised however it is spelled. As a condition, x itself stands for x != 0.
func (w *walker) binary(op token.Token, x, y *value) *value {
	not := func(v *value) *value { return w.compute(expr{op: token.NOT, x: v}) }
	switch op {
	case token.NEQ:
		return not(w.binary(token.EQL, x, y))
	case token.GTR:
		return w.binary(token.LSS, y, x)
	case token.GEQ:
		return not(w.binary(token.LSS, x, y))
	case token.LEQ:
		return not(w.binary(token.LSS, y, x))
	case token.EQL:
		if x.constant != nil {
			x, y = y, x
		}
		if y.constant != nil && y.truth == no {
			return not(x)
		}
	}
	return w.compute(expr{op, x, y})
}

// decide returns what the path knows of v.
func (v *value) decide() truth {
	switch e := v.expr; {
	case v.truth != unknown:
		return v.truth
	case e.op == token.NOT:
		return -e.x.decide()
	case e.op == opLen && e.x.decide() == no:
		return no
	case e.op == token.EQL || e.op == token.LSS:
		x, y := cmp.Or(e.x.equal, e.x), cmp.Or(e.y.equal, e.y)
		switch {
		case x == y:
			return truthOf(e.op == token.EQL)
		case x.constant != nil && y.constant != nil && x.constant.Kind() == constant.Int && y.constant.Kind() == constant.Int:
			return truthOf(constant.Compare(x.constant, e.op, y.constant))
		case x.decide() == no && y.decide() == no:
			return truthOf(e.op == token.EQL)
		case e.op == token.EQL && x.decide()*y.decide() == no:
			return no
		}
	}
	return unknown
}

func (w *walker) assume(v *value, t truth) {
	set(w, &v.truth, t)
	switch e := v.expr; {
	case e.op == token.NOT:
		w.assume(e.x, -t)
	case e.op == token.EQL && t == yes && e.y.decide() != unknown:
		w.assume(e.x, e.y.decide())
		if e.y.constant != nil {
			set(w, &e.x.equal, e.y)
		}
	case t == no && (v.param > 0 || v.original) && len(w.nils) < maxReach:
		push(w, &w.nils, v)
	}
}

// branch follows the side that the path decides, or else each in turn.
func (w *walker) branch(in *ssa.If) {
	b, cond := in.Block(), w.value(in.Cond)
	known := cond.decide()
	for i, t := range []truth{yes, no} {
		if known == -t {
			continue
		}
		w.try(func() {
			if known == unknown {
				w.guess(cond, t)
				set(w, &w.guessPos, cmp.Or(in.Cond.Pos(), w.guessPos))
				set(w, &w.flagged, w.flagged || hasFlag(in.Cond) && cond.root().param > 0)
			}
			if t == yes {
				w.selected(in.Cond, b.Succs[0])
			}
			w.enter(b, b.Succs[i])
		})
	}
}

// hasFlag reports whether a condition is a plain parameter, field or variable.
func hasFlag(cond ssa.Value) bool {
	switch cond.(type) {
	case *ssa.Parameter, *ssa.UnOp:
		return true
	}
	return false
}

// guess takes cond to be t. That might contradict the guesses that led to an earlier call, in a
// way that cannot be seen. So a call that the code here is not always preceded by is put in doubt.
func (w *walker) guess(cond *value, t truth) {
	w.assume(cond, t)
	set(w, &w.guesses, w.guesses+1)
	for cond.expr.op == token.NOT {
		cond = cond.expr.x
	}
	set(w, &w.sizeOf, cond.sizeOf)
	if e := cond.expr; e.y != nil {
		for _, pair := range [][2]*value{{e.x, e.y}, {e.y, e.x}} {
			if size, limit := pair[0], pair[1]; e.op == token.LSS && size.expr.op == opLen && large(limit) {
				set(w, &w.sizeOf, size.expr.x)
			} else if size.sizeOf != nil && limit.sizeOf != nil { // it asks whether append has moved the slice
				set(w, &size.sizeOf.bases, nil)
			}
		}
	}
	about := cond.param
	if w.sizeOf != nil {
		about = w.sizeOf.root().param
	}
	if about == 0 || w.guesses > 1 && about != w.about {
		about = -1
	}
	set(w, &w.about, about)
	for s := range w.calls {
		if !s.doubtful && !s.block.Dominates(w.block) {
			set(w, &s.doubtful, true)
		}
	}
}

// large reports whether v is a constant that could be a limit on the size of pooled objects.
func large(v *value) bool {
	return v.constant != nil && v.constant.Kind() == constant.Int && constant.Compare(v.constant, token.GEQ, constant.MakeInt64(256))
}

// calls yields the calls that have released something, and those that are deferred.
func (w *walker) calls(yield func(*site) bool) {
	for _, r := range w.releases {
		if !yield(r.site) {
			return
		}
	}
	for _, s := range w.frame.defers {
		if !yield(s) {
			return
		}
	}
}

// nextTurn goes back to the head of a loop. A release holds in the next turn only if every turn
// makes it, and of a local variable: which element of a list or queue comes next is never known.
func (w *walker) nextTurn(latch, head *ssa.BasicBlock) {
	for _, r := range w.releases {
		if s := r.site; w.frame.depth > 0 || head.Dominates(s.block) {
			set(w, &s.doubtful, s.doubtful || !s.block.Dominates(latch) || r.of.from != nil)
			set(w, &s.block, head)
		}
	}
	for _, v := range w.buffers {
		if head.Dominates(v.count.got.block) && !v.count.leftAt.IsValid() {
			set(w, &v.count.leftAt, w.guessPos)
		}
	}
}
