package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// join makes s cover the paths of t too, and reports whether that changed it.
func (f *frame) join(s, t *state) (changed bool) {
	f.budget -= s.size() + t.size()
	for at, c := range s.cells {
		if _, ok := t.cells[at]; !ok {
			to := c.to.union(f.initial(at))
			changed = changed || len(to) != len(c.to)
			c.to = to
			s.cells[at] = c
		}
	}
	for at, d := range t.cells {
		c, ok := s.cells[at]
		if !ok {
			c = d
			c.to = f.initial(at)
		}
		to := c.to.union(d.to)
		if len(to) != len(c.to) {
			changed, c.site = true, s.blame(c, d)
		}
		s.cells[at] = cell{to, c.site, c.read || d.read, c.late || d.late}
	}
	for n, fact := range s.facts {
		if other, ok := t.facts[n]; !ok || other != fact {
			delete(s.facts, n)
			changed = true
		}
	}
	for mode, bits := range t.uses {
		changed = changed || bits&^s.uses[mode] != 0
		s.uses[mode] |= bits
	}
	s.waited = s.waited || t.waited
	return f.joinObjects(s, t) || changed
}

// joinObjects gives up on the objects about which s and t disagree.
func (f *frame) joinObjects(s, t *state) (changed bool) {
	lose := func(n *node) {
		a, b := s.objects[n], t.objects[n]
		switch {
		case a.flags == b.flags || a.is(isLost):
			return
		case a.bits == b.bits && a.refs == b.refs: // it has escaped on one side
			if a.escape != 0 {
				return
			}
			s.objects[n] = b
		default:
			s.objects[n] = status{flags: flags{bits: isLost}}
		}
		changed = true
	}
	for n := range s.objects {
		lose(n)
	}
	for n := range t.objects {
		lose(n)
	}
	if !slices.Equal(s.defers, t.defers) {
		var common []*ssa.Defer
		for _, d := range slices.Concat(s.defers, t.defers) {
			if !slices.Contains(s.defers, d) || !slices.Contains(t.defers, d) {
				f.keep(s, f.deferred(d).self)
			} else if !slices.Contains(common, d) {
				common = append(common, d)
			}
		}
		changed = changed || len(common) != len(s.defers)
		s.defers = common
	}
	return changed
}

// A group holds the states that reach one point.
type group []*member

type member struct {
	key     key
	state   *state
	mixed   bool // it covers states of other keys
	pending bool // it has changed since it was last executed
}

// add puts s into g: with its like, or apart while there is room, or else with the nearest.
func (f *frame) add(g *group, s *state, k key) {
	i := slices.IndexFunc(*g, func(m *member) bool { return m.key == k })
	room := maxStates
	if f.budget < f.reserve && g != &f.exits {
		room = 2
	}
	if i < 0 && len(*g) >= room/2 {
		i = slices.IndexFunc(*g, func(m *member) bool { return m.key.objects == k.objects })
	}
	if i < 0 && len(*g) >= room {
		i = len(*g) - 1
	}
	if i < 0 {
		*g = append(*g, &member{key: k, state: s, pending: true})
		return
	}
	m := (*g)[i]
	m.mixed = m.mixed || m.key != k
	if m.mixed && f.blur(m.state, s) {
		m.pending = true
	}
	if f.join(m.state, s) {
		m.pending = true
	}
}

// blur makes each cell unknown in which two states differ, and reports whether that changed s.
// A union would pair the pointers of one path with the releases of another.
func (f *frame) blur(s, t *state) (changed bool) {
	differs := func(at *node) bool {
		return at.root != f.results && !slices.Equal(s.cells[at].to, t.cells[at].to)
	}
	for _, at := range append(sortedKeys(s.cells, differs), sortedKeys(t.cells, differs)...) {
		changed = changed || !slices.Equal(s.cells[at].to, f.nowhere.self)
		for _, side := range []*state{s, t} {
			if len(side.objects) > 0 {
				f.keep(side, side.cells[at].to)
			}
			side.cells[at] = cell{to: f.nowhere.self}
		}
	}
	return changed
}

// merge joins the states that have the same key.
func (f *frame) merge(states []*state, keyOf func(*state) key) []*state {
	var g group
	for _, s := range states {
		f.add(&g, s, keyOf(s))
	}
	merged := make([]*state, len(g))
	for i, m := range g {
		merged[i] = m.state
	}
	return merged
}
