package flow

import (
	"go/types"
	"maps"
	"slices"
)

// initial returns what a place holds if the function has not written it.
func (f *frame) initial(at *node) set {
	if at.root.class == register || at.many && at.root.class == allocated {
		return nil
	}
	return f.child(at, deref).self
}

func (f *frame) load(s *state, from set) (to set) {
	for _, at := range from {
		c, ok := s.cells[at]
		switch {
		case !ok:
			to = to.union(f.initial(at))
			if at.general != at {
				to = to.union(s.cells[at.general].to)
			}
		case !c.read:
			c.read = true
			s.cells[at] = c
			fallthrough
		default:
			to = to.union(c.to)
		}
	}
	return to
}

// store writes a value. If it is not certain where, all the places get it: to leave them their
// old values too would mix paths, and cause false reports.
func (f *frame) store(s *state, into, value set) {
	into = into.filter(func(n *node) bool { return n != f.zero })
	for _, at := range into {
		value := value
		if len(into) > 1 {
			f.keep(s, s.cells[at].to)
			if first := f.child(at, deref); value.has(first) { // as in x.f = x.f[:n], each keeps its own
				value = value.filter(func(n *node) bool { return n == first || !into.has(n.parent) })
			}
		}
		f.write(s, at, value, at.many)
		if at.general != at {
			f.write(s, at.general, value, true)
		}
	}
}

func (f *frame) write(s *state, at *node, value set, weak bool) {
	old, ok := s.cells[at]
	if at.root.class == constant {
		f.keep(s, value)
		return
	}
	// In a crowded state, a write is dropped if all that it does is to set a flag or the like.
	if !ok && len(s.cells) >= maxCells && !at.ownedField() && !s.leadsToFreed(at) && !slices.ContainsFunc(value, (*node).outlives) {
		f.keep(s, value)
		return
	}
	c := cell{to: value, site: f.site, late: slices.ContainsFunc(value, s.gone)}
	switch {
	case at.many && slices.Equal(value, f.zero.self): // it may be the element that was stored
		delete(s.cells, at)
		return
	case weak && ok:
		if c.to = old.to.union(value); len(c.to) == len(old.to) {
			c = old
		}
		c.site = s.blame(old, c)
	case weak:
		c.to = f.initial(at).union(value)
	}
	if at.many { // elements cannot be told apart, so their release cannot be followed
		f.keep(s, value)
	}
	if !ok || len(c.to) != 1 || c.to[0].parent != at || c.to[0].step != deref {
		s.cells[at] = c
	} else {
		delete(s.cells, at)
	}
}

// copyValue copies a value of type t from one place to another.
func (f *frame) copyValue(s *state, into, from set, t types.Type) {
	for _, leaf := range f.leavesOf(t) {
		value := from
		if !slices.Equal(from, f.zero.self) {
			value = f.load(s, f.follow(from, leaf))
		}
		f.store(s, f.follow(into, leaf), value)
	}
}

// get reads a value of type t from memory.
func (f *frame) get(s *state, from set, t types.Type) set {
	if !aggregate(t) {
		return f.load(s, from)
	}
	value := f.made(allocated, 0).self
	f.copyValue(s, value, from, t)
	return value
}

// put writes a value of type t to memory.
func (f *frame) put(s *state, into, value set, t types.Type) {
	if aggregate(t) {
		f.copyValue(s, into, value, t)
	} else if f.tracked(t) {
		f.store(s, into, value)
	}
}

// dropElements forgets which element of a slice or map is which, and if some have been removed,
// also what they were.
func (f *frame) dropElements(s *state, of set, removed bool) {
	f.budget -= s.size()
	for _, n := range of {
		elements := f.child(n.general, element)
		stale := func(at *node) bool { return at.general.under(elements) && (removed || at.general != at) }
		maps.DeleteFunc(s.cells, func(at *node, _ cell) bool { return stale(at) })
		maps.DeleteFunc(s.objects, func(at *node, _ status) bool { return stale(at) })
		maps.DeleteFunc(s.facts, func(at *node, _ bool) bool { return stale(at) })
	}
}

// reach returns the nodes in from, and those that the function has stored in them, at any depth.
// It passes only through the cells for which through, if not nil, is true.
func (f *frame) reach(s *state, from set, through func(*node, cell) bool) []*node {
	found := slices.Clone(from)
	for i := 0; i < len(found); i++ {
		holder := found[i]
		if len(holder.kids) == 0 { // a cell has a child once it has been read or joined
			if _, ok := s.cells[holder]; !ok {
				continue
			}
		}
		f.budget -= len(s.cells) / 4
		for _, at := range sortedKeys(s.cells, func(at *node) bool { return at.root == holder.root && at.under(holder) }) {
			if through != nil && !through(at, s.cells[at]) {
				continue
			}
			for _, n := range s.cells[at].to {
				if n.root.class != constant && !n.under(holder) && !slices.Contains(found, n) {
					found = append(found, n)
				}
			}
		}
	}
	return found
}

// tracked reports whether a value of type t can point to pooled memory or decide a branch.
func (c *checker) tracked(t types.Type) bool {
	switch u := t.Underlying().(type) {
	case *types.Basic:
		return u.Info()&(types.IsBoolean|types.IsString) != 0 || u.Kind() == types.UnsafePointer || u.Kind() == types.UntypedNil
	case *types.Struct, *types.Array:
		return len(c.leavesOf(t)) > 0
	case *types.Chan, *types.Tuple:
		return false
	}
	return true
}

func aggregate(t types.Type) bool {
	switch t.Underlying().(type) {
	case *types.Struct, *types.Array:
		return true
	}
	return false
}

var errorType = types.Universe.Lookup("error").Type()

// truthValue reports whether all that matters about a value of type t is whether it is zero.
func truthValue(t types.Type) bool {
	b, ok := t.Underlying().(*types.Basic)
	return ok && b.Info()&types.IsBoolean != 0 || t == errorType
}

// leavesOf returns the paths to the tracked values within a value of type t.
func (c *checker) leavesOf(t types.Type) []path {
	leaves, ok := c.leaves[t]
	if ok {
		return leaves
	}
	add := func(s step, t types.Type) {
		for _, leaf := range c.leavesOf(t) {
			if len(leaves) < maxLeaves {
				leaves = append(leaves, path(s)+leaf)
			}
		}
	}
	switch u := t.Underlying().(type) {
	case *types.Struct:
		for i := range u.NumFields() {
			add(c.field(u, i), u.Field(i).Type())
		}
	case *types.Array:
		add(element, u.Elem())
	default:
		if c.tracked(t) {
			leaves = []path{""}
		}
	}
	c.leaves[t] = leaves
	return leaves
}

// core returns the underlying type of t, or for a type parameter such as S ~[]E that of its first term.
func core(t types.Type) types.Type {
	iface, ok := t.Underlying().(*types.Interface)
	if !ok {
		return t.Underlying()
	}
	for embedded := range iface.EmbeddedTypes() {
		if union, ok := embedded.(*types.Union); ok {
			embedded = union.Term(0).Type()
		}
		if u := core(embedded); !types.IsInterface(u) {
			return u
		}
	}
	return iface
}

// elementType returns what a pointer, slice, array or map holds, and otherwise byte.
func elementType(t types.Type) types.Type {
	if container, ok := core(t).(interface{ Elem() types.Type }); ok {
		return container.Elem()
	}
	return types.Typ[types.Byte]
}
