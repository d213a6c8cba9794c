package flow

import (
	"maps"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A state is what is known at one point, about one or more paths to it.
type state struct {
	cells   map[*node]cell // registers, and the memory that has been written
	objects map[*node]status
	facts   map[*node]bool // whether a value is other than nil or false
	defers  []*ssa.Defer
	uses    [modes]uint64 // bit i is for frame.inputs[i]
	waited  bool          // for another goroutine
}

// A cell is the content of a register or of memory.
type cell struct {
	to   set
	site ssa.Instruction // that wrote it
	read bool            // it has been read since
	late bool            // what it points to was released before it was written
}

// A status is what has happened to an object.
type status struct {
	flags
	made, freed, escaped ssa.Instruction
	lentTo               *node // a function parameter that was called with the object
	lentAs               int   // as this argument
}

// flags is the part of a status that keeps paths apart.
type flags struct {
	bits   uint16
	refs   int8 // references beyond the first
	escape Kind // Sent or Spawned, if another goroutine may be using it
}

const (
	isMade     = 1 << iota // this function got it
	isCounted              // it has a reference count
	isFreed                // it has been put, or has lost its last reference
	isHanded               // something else may release it
	isRetained             // this function added a reference
	isDetached             // it was taken out of its owner before that was freed
	isReported             // it needs no further report
	isLost                 // nothing is known about it
)

func (fl flags) is(bit uint16) bool { return fl.bits&bit != 0 }

// owed reports whether the function holds a reference that it must still release or hand on.
func (fl flags) owed() bool {
	return fl.is(isCounted) && !fl.is(isFreed|isHanded|isLost) && (fl.is(isMade) || fl.refs > 0)
}

func newState() *state {
	return &state{cells: map[*node]cell{}, objects: map[*node]status{}, facts: map[*node]bool{}}
}

func (s *state) size() int { return 1 + len(s.cells) + len(s.objects) + len(s.facts) }

func (f *frame) clone(s *state) *state {
	f.budget -= s.size()
	t := *s
	t.cells, t.objects, t.facts = maps.Clone(s.cells), maps.Clone(s.objects), maps.Clone(s.facts)
	return &t
}

func (s *state) set(n *node, bits uint16) {
	st := s.objects[n]
	st.bits |= bits
	s.objects[n] = st
}

// A key is a hash of what keeps states apart, in the order of importance.
type key struct {
	objects uint64 // the statuses and the deferred calls
	flags   uint64 // what the function has set or cleared for others to see, such as a field "closed"
	places  uint64 // what points to the objects that the function got, and where they escaped
}

func (s *state) key() (k key) {
	for n, st := range s.objects {
		k.objects += mix(n.id, uint64(st.bits)<<16|uint64(st.refs)<<8|uint64(st.escape))
		if st.escaped != nil {
			k.places += mix(0, uint64(st.escaped.Pos()))
		}
	}
	for _, d := range s.defers {
		k.objects += mix(0, uint64(d.Pos()))
	}
	for at, c := range s.cells {
		if at.depth == 1 && exact(at) && len(c.to) == 1 && c.to[0].root.class == constant {
			k.flags += mix(at.id, c.to[0].id)
		}
		for _, n := range c.to {
			if s.made(n) {
				k.places += mix(at.id, n.root.id)
			}
		}
	}
	return k
}

// made reports whether n is in or behind an object that the function got.
func (s *state) made(n *node) bool { return s.objects[n.root].is(isMade) }

// blame returns the better site for a cell that has the values of both c and d.
func (s *state) blame(c, d cell) ssa.Instruction {
	if c.site != nil && (d.site == nil || slices.ContainsFunc(c.to, s.made)) {
		return c.site
	}
	return d.site
}
