package flow

import (
	"cmp"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A step leads from one piece of memory to another.
type step = rune

const (
	deref      step = iota // what the pointer, slice or map in it pointed to at first
	element                // an element of the array or map
	firstField             // see fieldStep
)

// fieldStep leads to a field. It is owned if what it points to goes into the pool with the struct.
func fieldStep(index int, owned bool) step {
	if owned {
		return firstField + step(2*index+1)
	}
	return firstField + step(2*index)
}

// A path is a sequence of steps.
type path = string

// A class says where a root comes from.
type class uint8

const (
	constant  class = iota
	register        // holds an SSA value
	allocated       // made by this function, so not nil
	opaque          // the result of a call, or something else that only this function is known to hold
	parameter
	shared // received from a channel, or got from a callee that keeps it
	global
	classes
)

// A node names memory: a root, or a step from another node. Slices of one array share its node, a
// struct value is a pointer to a copy, and a boolean or an error is a node of which only
// state.facts knows anything.
type node struct {
	id     uint64 // depends on its name only, not on the order in which maps are walked
	root   *node
	parent *node
	step   step
	depth  int
	index  string // names the index of an element; empty for any element
	kids   []*node
	self   set

	general *node // the same with any element for each particular one
	many    bool  // it is in or behind any element, so it stands for several
	born    int   // the last block that defines a part of its name

	// The rest is for roots.
	class   class
	param   int             // of a parameter: its index
	block   *ssa.BasicBlock // of a register: where it is defined
	phi     bool            // of a register: it is assigned on the way into its block
	last    int             // the last block that needs it, for a register or a comparison
	fn      *Summary        // of a function value
	answer  int             // one more than its index, if it is the result of a function that was lent an object
	earlier *node           // the one that an earlier turn of a loop made
	mark    int             // for frame.collect and frame.age
}

// beforeEntry is the value of born for what exists when the function starts.
const beforeEntry = -1

func newNode(id uint64, born int) *node {
	n := &node{id: id, born: born, last: beforeEntry}
	n.root, n.general, n.self = n, n, set{n}
	return n
}

func (f *frame) newRoot(c class, born int) *node {
	f.ids += 2 // the odd ones are for node.earlier
	n := newNode(f.ids, born)
	n.class = c
	return n
}

type rootKey struct {
	site any
	n    int
}

// made returns the nth root that the current instruction makes.
func (f *frame) made(c class, n int) *node {
	key := rootKey{f.site, n*int(classes) + int(c)}
	if f.roots[key] == nil {
		f.roots[key] = f.newRoot(c, f.at)
	}
	return f.roots[key]
}

func (f *frame) child(n *node, s step) *node { return f.indexed(n, s, "", beforeEntry) }

// indexed returns a step from n. Constants have none, nor do nodes at the greatest depth, and the
// result is then frame.nowhere, which keeps nothing.
func (f *frame) indexed(n *node, s step, index string, born int) *node {
	if n.root.class == constant || n.depth == maxDepth {
		return f.nowhere
	}
	for _, kid := range n.kids {
		if kid.step == s && kid.index == index {
			return kid
		}
	}
	if index != "" && len(n.kids) >= maxCells {
		return f.child(n, s)
	}
	id := mix(n.id, uint64(s))
	for _, c := range index {
		id = mix(id, uint64(c))
	}
	kid := newNode(id, max(n.born, born))
	kid.root, kid.parent, kid.step, kid.index, kid.depth = n.root, n, s, index, n.depth+1
	kid.many = n.many || s == element && index == ""
	n.kids = append(n.kids, kid)
	if index != "" || n.general != n {
		kid.general = f.child(n.general, s)
	}
	return kid
}

// base returns the object of which n is a field or an element, or else n.
func (n *node) base() *node {
	for n.parent != nil && n.step != deref {
		n = n.parent
	}
	return n
}

// under reports whether steps lead from ancestor to n.
func (n *node) under(ancestor *node) bool {
	for n.depth > ancestor.depth {
		n = n.parent
	}
	return n == ancestor
}

func (n *node) ownedField() bool { return n.step >= firstField && (n.step-firstField)%2 == 1 }

// inElement reports whether n is in or behind an element.
func (n *node) inElement() bool { return n.general.many }

// outlives reports whether others can still reach n after the function has returned.
func (n *node) outlives() bool { return n.root.class >= parameter }

func (n *node) path() path {
	steps := make([]step, n.depth)
	for ; n.parent != nil; n = n.parent {
		steps[n.depth-1] = n.step
	}
	return path(steps)
}

func byID(a, b *node) int {
	return cmp.Or(cmp.Compare(a.root.id, b.root.id), a.depth-b.depth, cmp.Compare(a.id, b.id))
}

func mix(a, b uint64) uint64 {
	x := (a*0x9e3779b97f4a7c15 + b + 1) * 0xbf58476d1ce4e5b9
	return x ^ x>>29
}

// A set holds the nodes that a value may point to, in the order of their ids. It is immutable.
type set []*node

func (s set) has(n *node) bool { return slices.Contains(s, n) }

// union returns s with as much of t as there is room for.
func (s set) union(t set) set {
	if len(s) == 0 {
		return t
	}
	for _, n := range t {
		if i, found := slices.BinarySearchFunc(s, n, byID); !found && len(s) < maxTargets {
			s = slices.Insert(slices.Clip(s), i, n)
		}
	}
	return s
}

func (s set) filter(keep func(*node) bool) set {
	for i, n := range s {
		if !keep(n) {
			return append(s[:i:i], s[i+1:].filter(keep)...)
		}
	}
	return s
}

func (s set) mapped(to func(*node) *node) (result set) {
	for _, n := range s {
		result = result.union(to(n).self)
	}
	return result
}

// follow takes the steps of p, none of which is deref, from each node.
func (f *frame) follow(from set, p path) set {
	for _, s := range p {
		from = from.mapped(func(n *node) *node { return f.child(n, s) })
	}
	return from
}

// slot returns the place for the ith value that n holds: a result, an argument or a captured variable.
func (f *frame) slot(n *node, i int) *node { return f.child(n, fieldStep(i, false)) }

// sortedKeys makes the order of a walk over m, and with it each report, the same in every run.
func sortedKeys[V any](m map[*node]V, keep func(*node) bool) []*node {
	var keys []*node
	for n := range m {
		if keep(n) {
			keys = append(keys, n)
		}
	}
	slices.SortFunc(keys, byID)
	return keys
}
