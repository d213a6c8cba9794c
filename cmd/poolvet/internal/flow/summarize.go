package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// exitKey keeps the paths that return apart by what their caller can tell of them.
func (f *frame) exitKey(s *state) key {
	k := s.key()
	if k.places = 0; !f.eventful {
		k.flags = 0
	}
	// Whether an argument was stored often depends on success.
	for _, at := range sortedKeys(s.cells, (*node).outlives) {
		if slices.ContainsFunc(f.reach(s, s.cells[at].to, nil), func(n *node) bool {
			return n.root.class == parameter && n.root != at.root
		}) {
			k.places = 1
			break
		}
	}
	return k
}

func (f *frame) summarize() *Summary {
	var exits []*state
	for _, m := range f.exits {
		exits = append(exits, m.state)
	}
	if len(exits) > maxOutcomes {
		exits = f.merge(exits, func(s *state) key { return key{objects: s.key().objects} })
	}
	// With too many outcomes, give up first on what is deep in the arguments.
	for depth := 4; len(exits) > maxOutcomes; depth -= 2 {
		exits = f.merge(exits, func(s *state) (k key) {
			for n, st := range s.objects {
				if n.depth <= depth && st.is(isMade|isFreed) {
					k.objects += mix(n.id, uint64(st.bits&(isMade|isFreed)))
				}
			}
			return k
		})
	}
	if len(exits) == 0 {
		return nil
	}
	sum := &Summary{Params: len(f.fn.Params)}
	for i, p := range f.params {
		if f.counts[p] {
			sum.Counts = append(sum.Counts, i)
		}
	}
	for _, s := range exits {
		e := exporter{frame: f, s: s, exits: exits}
		sum.Outcomes = append(sum.Outcomes, e.outcome())
	}
	return sum
}

// An exporter turns the state at an exit into an Outcome.
type exporter struct {
	*frame
	s     *state
	exits []*state
	fresh []*node // the new objects that the caller must know about
	out   Outcome
}

func (e *exporter) outcome() Outcome {
	s := e.s
	e.out.Waits = s.waited
	if len(e.exits) > 1 {
		for _, n := range sortedKeys(s.facts, exact) {
			e.out.When = append(e.out.When, Condition{e.ref(n), s.facts[n]})
		}
	}
	for mode, bits := range s.uses {
		for i, n := range e.inputs {
			if bits&(1<<i) != 0 {
				e.out.Uses = append(e.out.Uses, Use{e.ref(n), Mode(mode)})
			}
		}
	}
	for i := range e.fn.Signature.Results().Len() {
		e.out.Results = append(e.out.Results, e.result(s.cells[e.slot(e.results, i)].to))
	}
	e.stores()
	for _, n := range sortedKeys(s.objects, func(*node) bool { return true }) {
		e.effects(n, s.objects[n])
	}
	return e.out
}

// exact reports whether the caller can name n.
func exact(n *node) bool { return n.root.class == parameter && !n.inElement() }

// matters reports whether the caller needs to know about n.
func (e *exporter) matters(n *node) bool {
	if n.root.class == constant || n.root.class >= shared {
		return false
	}
	return slices.ContainsFunc(e.reach(e.s, n.self, nil), func(m *node) bool {
		if e.s.gone(m) && !m.outlives() {
			return false
		}
		return m.root.class == parameter || e.s.made(m) || m.fn.eventful()
	}) && (n.outlives() || !e.s.gone(n))
}

func (e *exporter) ref(n *node) Ref {
	switch {
	case n == e.zero:
		return Ref{Kind: Zero}
	case n == e.nonzero:
		return Ref{Kind: NonZero}
	case n.root.class == parameter:
		return Ref{Arg, n.root.param, n.path()}
	case n.root.class >= shared:
		return Ref{Kind: Shared}
	case n.answer > 0:
		return Ref{Kind: Answer, Root: n.answer - 1}
	case !slices.Contains(e.fresh, n.root):
		if len(e.fresh) == maxTargets || !e.matters(n) {
			return Ref{Kind: Unknown}
		}
		// Summaries nest one deep only, or their size could double with each function.
		if fn := n.root.fn; fn != nil && !slices.ContainsFunc(fn.Outcomes, func(o Outcome) bool { return len(o.Funcs) > 0 }) {
			e.out.Funcs = append(e.out.Funcs, Func{len(e.fresh), n.root.fn})
		}
		e.fresh = append(e.fresh, n.root)
	}
	return Ref{New, slices.Index(e.fresh, n.root), n.path()}
}

func (e *exporter) refs(value set) (refs []Ref) {
	for _, n := range value {
		if r := e.ref(n); !slices.Contains(refs, r) {
			refs = append(refs, r)
		}
	}
	return refs
}

// result is refs, except that a function which returns its destination, as append does, is not
// taken to return the scratch memory of another argument that it swapped that with on the way.
func (e *exporter) result(value set) []Ref {
	if i := slices.IndexFunc(value, func(n *node) bool { return n.class == parameter }); i >= 0 {
		dst := value[i]
		value = value.filter(func(n *node) bool { return n.root.class != parameter || n.root == dst || n.depth == 0 })
	}
	return e.refs(value)
}

// stores exports first the assignments that hold on to something, and then, while there is room,
// those that only overwrite.
func (e *exporter) stores() {
	s := e.s
	var overwrites []Store
	export := func(at *node) {
		c := s.cells[at]
		own := func(n *node) bool { return n.parent == at && n.step == deref }
		if s.gone(at) && !at.outlives() {
			return
		}
		if s.leadsToFreed(at) {
			c.to = c.to.filter(func(n *node) bool { return !own(n) })
		}
		holds := slices.ContainsFunc(c.to, func(n *node) bool { return !own(n) && !s.gone(n) && e.matters(n) })
		switch {
		case at.root.class == shared: // it may well belong to an argument, and go where that goes
			e.lose(c.to)
		case exact(at) && !holds && s.leadsToFreed(at): // without this one, the caller would find it still there
			to := []Ref{{Kind: Unknown}}
			if slices.Equal(c.to, e.zero.self) {
				to = e.refs(c.to)
			}
			e.out.Stores = append(e.out.Stores, Store{At: e.ref(at), To: to})
		case holds && !s.gone(at) && (c.site == nil || !rearms(c.site) || !at.outlives()):
			if len(e.out.Stores) >= maxStores && !s.leadsToFreed(at) {
				e.lose(c.to)
				return
			}
			e.out.Stores = append(e.out.Stores, Store{At: e.ref(at), To: e.refs(c.to)})
		case exact(at) && !slices.ContainsFunc(c.to, own):
			to := []Ref{{Kind: Unknown}}
			if len(c.to) == 1 && c.to[0].root.class == constant {
				to = e.refs(c.to)
			}
			overwrites = append(overwrites, Store{At: e.ref(at), To: to})
		case exact(at) && (c.to.has(e.zero) || c.to.has(e.nonzero)):
			overwrites = append(overwrites, Store{At: e.ref(at), To: append(e.refs(c.to.filter(own)), Ref{Kind: Unknown})})
		}
	}
	for _, at := range sortedKeys(s.cells, func(at *node) bool { return at.outlives() && at.general == at }) {
		export(at)
	}
	for i := 0; i < len(e.fresh); i++ {
		for _, at := range sortedKeys(s.cells, func(at *node) bool { return at.root == e.fresh[i] && at.general == at }) {
			export(at)
		}
	}
	slices.SortStableFunc(overwrites, func(a, b Store) int { return len(a.At.Path) - len(b.At.Path) })
	e.out.Stores = append(e.out.Stores, overwrites[:min(len(overwrites), maxStores)]...)
}

// lose tells the caller that it cannot follow what a value holds.
func (e *exporter) lose(value set) {
	for _, n := range e.reach(e.s, value, nil) {
		if n.root.class == parameter {
			e.out.Uses = append(e.out.Uses, Use{e.ref(n), Keep})
		}
	}
}

func (e *exporter) effects(n *node, st status) {
	add := func(op Op, n *node, count int) { e.out.Effects = append(e.out.Effects, Effect{op, e.ref(n), count}) }
	if st.lentTo != nil && st.is(isFreed) {
		add(Lend, st.lentTo, st.lentAs)
	}
	if !exact(n) && (st.is(isFreed) || !slices.Contains(e.fresh, n.root)) {
		if st.is(isFreed | isLost) {
			e.lose(n.self)
		}
		return
	}
	switch {
	case st.is(isLost):
		add(Lose, n, 0)
	case st.is(isFreed) && st.is(isCounted):
		add(Release, n, 1)
	case st.is(isFreed) && e.counts[n.root] && slices.ContainsFunc(e.exits, func(s *state) bool { return !s.gone(n) }):
		add(PutIfLast, n, 0)
	case st.is(isFreed):
		add(Put, n, 0)
	case st.is(isMade) && st.is(isCounted) && !st.is(isHanded):
		add(GetCounted, n, 0)
	case st.is(isMade) && !st.is(isCounted):
		add(GetPooled, n, 0)
	}
	if st.refs > 0 && !st.is(isFreed) {
		add(Retain, n, int(st.refs))
	}
	if st.escape != 0 && !e.s.gone(n) && e.abandons(n, st.escaped) {
		add(map[Kind]Op{Sent: Send, Spawned: Spawn}[st.escape], n, 0)
	}
}

// abandons reports whether the caller should hear that n is with another goroutine. A function that
// waits on other paths has a protocol, which is believed unless it plainly gave an argument away.
func (e *exporter) abandons(n *node, site ssa.Instruction) bool {
	_, indirect := site.(*ssa.Call)
	receiver := n.root == e.params[0] && e.fn.Signature.Recv() != nil
	if indirect && receiver && n.depth > 0 { // a type's own goroutines and its own parts
		return false
	}
	return !e.waits || !indirect && !receiver
}
