package flow

import (
	"cmp"
	"go/constant"
	"go/token"
	"slices"
)

// A count is what a path knows of its references to a counted buffer. It starts with one.
type count struct {
	extra  int       // references beyond the first
	lost   bool      // code that the walk cannot follow may have changed it
	got    *site     // the call that gave this function a reference, which it must not lose
	unless *value    // the error that came with the reference, if the code looks at it
	leftAt token.Pos // the last condition in the turn of a loop that got it
	peeked *value    // for a refio.Reader, what Peek last returned
}

// acquire returns a buffer whose one reference is this function's.
func (w *walker) acquire(s *site, err *value) *value {
	v := &value{count: count{got: s, unless: err}}
	if err == nil {
		v.truth = yes
	}
	push(w, &w.buffers, v)
	w.note(s.pos)
	return v
}

// recount adds n references to v, and reports whether that has released it.
func (w *walker) recount(v *value, n int, s *site) bool {
	switch {
	case v.constant != nil || v.count.lost || v.count.got == nil && v.param == 0 && !v.original:
		return false
	case v.count.extra+n < 0:
		w.put(release{of: v, site: s, counted: true})
		return true
	}
	set(w, &v.count.extra, v.count.extra+n)
	w.note(s.pos)
	return false
}

// recountBy is recount for a number that the call gives, with sign.
func (w *walker) recountBy(v, n *value, sign int, s *site) bool {
	if n.constant != nil && n.constant.Kind() == constant.Int {
		if n, ok := constant.Int64Val(n.constant); ok {
			return w.recount(v, sign*int(n), s)
		}
	}
	w.loseCount(v)
	return false
}

// loseCount gives up counting the buffers that v leads to.
func (w *walker) loseCount(v *value) {
	for _, v := range w.reach(v) {
		if v.constant == nil && !v.count.lost {
			set(w, &v.count.lost, true)
		}
	}
}

// owes reports whether the function certainly has a reference to v that it must release or hand on.
// Further references are mostly shared out by a loop, whose turns the walk cannot count.
func (v *value) owes() bool {
	c := v.count
	return c.got != nil && c.extra == 0 && !c.lost && !v.shared && v.release == nil && v.decide() != no && (c.unless == nil || c.unless.decide() == no)
}

func (w *walker) checkLeaks(results []*value, pos token.Pos) {
	if !pos.IsValid() && w.fn.Syntax() != nil {
		pos = w.fn.Syntax().End()
	}
	for _, v := range w.buffers {
		if v.owes() && !slices.Contains(w.reach(&value{holds: results}), v) {
			w.findings = append(w.findings, Finding{Kind: Leaked, Pos: v.count.got.pos, Other: cmp.Or(v.count.leftAt, pos), Counted: true})
		}
	}
}
