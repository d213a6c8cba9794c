package flow

import (
	"maps"
	"slices"
)

// collect forgets what no later instruction can reach, once the dead registers have been removed.
// An object with a reference that is still owed stays, to be reported where the path ends.
func (f *frame) collect(s *state) {
	f.budget -= s.size()
	f.marks++
	live := func(n *node) bool { return n.root.mark == f.marks || n.root.class == register || n.outlives() }
	for _, d := range s.defers {
		f.deferred(d).mark = f.marks
	}
	for n, st := range s.objects {
		if st.owed() || st.lentTo != nil {
			n.root.mark = f.marks
		}
	}
	for grew := true; grew; {
		grew = false
		for at, c := range s.cells {
			if !live(at) {
				continue
			}
			for _, n := range c.to {
				if !live(n) {
					n.root.mark, grew = f.marks, true
				}
			}
		}
	}
	maps.DeleteFunc(s.cells, func(n *node, _ cell) bool { return !live(n) })
	maps.DeleteFunc(s.objects, func(n *node, _ status) bool { return !live(n) })
	maps.DeleteFunc(s.facts, func(n *node, _ bool) bool { return !live(n) && n.last < f.at })
}

// age renames what the loop that starts at block head has made, so that its next turn can make
// the same again. It must follow collect.
func (f *frame) age(s *state, head int) {
	young := func(n *node) bool { return n.born >= head && n.root.class != register }
	var reused set // names that a still earlier turn has in use
	var older func(n *node) *node
	older = func(n *node) *node {
		switch {
		case !young(n):
			return n
		case n.parent != nil:
			return f.child(older(n.parent), n.step)
		case n.earlier == nil:
			n.earlier = newNode(n.id+1, beforeEntry)
			n.earlier.class = n.class
		case (n.earlier.mark == f.marks || n.class == shared) && !reused.has(n.earlier):
			reused = append(reused, n.earlier)
		}
		n.earlier.fn = n.fn
		return n.earlier
	}
	for at, c := range s.cells {
		if slices.ContainsFunc(c.to, young) {
			c.to = c.to.mapped(older)
			s.cells[at] = c
		}
	}
	maps.DeleteFunc(s.objects, func(n *node, _ status) bool { return reused.has(n.root) })
	maps.DeleteFunc(s.facts, func(n *node, _ bool) bool { return reused.has(n.root) })
	maps.DeleteFunc(s.cells, func(n *node, _ cell) bool { return reused.has(n.root) && !n.many })
	rename(s.cells, young, older, func(n *node, c cell) cell {
		c.to = c.to.union(s.cells[n].to)
		return c
	})
	rename(s.facts, young, older, func(_ *node, fact bool) bool { return fact })
	rename(s.objects, young, older, func(n *node, st status) status {
		if reused.has(n.root) && !st.is(isFreed) { // it stands for several, which cannot be freed one by one
			return status{flags: flags{bits: isLost}}
		}
		return st
	})
}

// rename moves the young entries of m to their older names. Those about a particular element are
// dropped, since the next turn has another index.
func rename[V any](m map[*node]V, young func(*node) bool, older func(*node) *node, merge func(*node, V) V) {
	for _, n := range sortedKeys(m, young) {
		if n.general == n {
			m[older(n)] = merge(older(n), m[n])
		}
		delete(m, n)
	}
}
