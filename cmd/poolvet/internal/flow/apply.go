package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A binding translates a summary into the terms of one call.
type binding struct {
	*frame
	s    *state
	call *ssa.CallCommon // nil if the call is not in the source
	args []set
	// nested keeps the new objects of a function value apart from those of the call that was given it.
	nested  bool
	answers map[int]set // what the function in a Lend returns of the object
	loose   int         // how many unknown values have been made
}

func argument(args []set, i int) set {
	if i < len(args) {
		return args[i]
	}
	return nil
}

// Each call numbers the roots that it makes: new objects, then a few others, then unknown values.
const (
	nestedRoots = maxTargets
	loanRoot    = 2 * maxTargets
	looseRoots  = loanRoot + 1
)

// resolve returns the caller's nodes for r. If particular, an element is a particular one, as it
// is in a result, and otherwise any.
func (b *binding) resolve(r Ref, particular bool) (value set) {
	switch r.Kind {
	case Arg:
		value = argument(b.args, r.Root)
	case New:
		if b.nested {
			r.Root += nestedRoots
		}
		value = b.made(opaque, r.Root).self
	case Shared:
		b.loose++
		return b.made(shared, b.loose).self
	case Zero, NonZero:
		return b.boolean(r.Kind == NonZero)
	case Unknown, Last, Answer:
		b.loose++
		return b.made(opaque, looseRoots+b.loose).self
	}
	for _, s := range r.Path {
		switch call, _ := b.site.(*ssa.Call); {
		case s == deref && r.Kind == Arg:
			value = b.load(b.s, value)
		case s == element && particular && call != nil && r.Kind == Arg:
			value = b.elements(value, call)
		default:
			value = b.follow(value, path(s))
		}
	}
	return value
}

func (b *binding) resolveAll(refs []Ref, particular bool) (value set) {
	for _, r := range refs {
		value = value.union(b.resolve(r, particular))
	}
	return value
}

func (b *binding) possible(when []Condition) bool {
	return !slices.ContainsFunc(when, func(c Condition) bool {
		nonzero, known := b.truth(b.s, b.resolve(c.Ref, false))
		return known && nonzero != c.NonZero
	})
}

// checkRepeat reports what an outcome would release again. That says more than the use that comes
// with it, in this outcome or another.
func (b *binding) checkRepeat(o *Outcome) {
	for _, e := range o.Effects {
		if e.Ref.Kind == Arg && (e.Op == Put || e.Op == Release || e.Op == Recycle) {
			for _, n := range b.resolve(e.Ref, false) {
				if e.Ref.Path == "" || n == b.s.freedBy(n) { // else getting at it is a use of its owner
					b.fault(b.s, n, Finding{Kind: ReleasedTwice}, b.site)
				}
			}
		}
	}
}

// An assignment is a Store in the caller's terms.
type assignment struct{ at, to set }

func (b *binding) assignments(stores []Store) []assignment {
	list := make([]assignment, len(stores))
	for i, store := range stores {
		list[i] = assignment{b.resolve(store.At, false), b.resolveAll(store.To, false)}
		if store.At.Kind == Shared {
			list[i].at = b.child(b.globals, element).self
		}
	}
	return list
}

// apply changes the state as an outcome says, and returns the results.
func (b *binding) apply(o *Outcome) []set {
	s := b.s
	b.budget -= len(o.Uses) + len(o.Stores)
	for _, c := range o.When {
		b.assume(s, b.resolve(c.Ref, false), c.NonZero)
	}
	for _, fn := range o.Funcs {
		b.resolve(Ref{Kind: New, Root: fn.Root}, false)[0].fn = fn.Summary
	}
	// Every Ref is resolved before anything is stored.
	results, stores := b.resultsOf(o), b.assignments(o.Stores)
	objects := make([]set, len(o.Effects))
	for i, e := range o.Effects {
		objects[i] = b.resolve(e.Ref, false)
	}
	used := make([]set, len(o.Uses))
	for i, u := range o.Uses {
		used[i] = b.resolve(u.Ref, false)
	}
	for i, u := range o.Uses {
		switch {
		case u.Mode == Read:
			b.use(s, used[i])
		case u.Mode == Pass:
			b.pass(s, used[i])
		case !b.borrowed(u.Ref):
			b.keep(s, used[i])
		}
	}
	if o.Waits {
		b.wait(s)
	}
	for i, e := range o.Effects {
		if e.Op == GetPooled || e.Op == GetCounted {
			b.effect(e, objects[i])
		}
	}
	for _, a := range stores {
		b.store(s, a.at, a.to)
	}
	for _, late := range []bool{false, true} { // PutIfLast depends on the others
		for i, e := range o.Effects {
			if e.Op > GetCounted && late == (e.Op == PutIfLast) {
				b.effect(e, objects[i])
			}
		}
	}
	for _, e := range o.Effects {
		if e.Op == Put && e.Ref.Kind == Arg && e.Ref.Root < len(b.call.Args) && o.clears(e.Ref) {
			b.tidy(s, b.args[e.Ref.Root])
		}
	}
	for i, refs := range o.Results {
		for _, r := range refs {
			if r.Kind == Answer && b.answers[r.Root] != nil {
				results[i] = b.answers[r.Root]
			}
			if r.Kind == Last && len(b.args[0]) == 1 && s.made(b.args[0][0]) && s.gone(b.args[0][0]) {
				results[i] = b.nonzero.self
			}
		}
	}
	return results
}

func (b *binding) resultsOf(o *Outcome) []set {
	types := b.call.Signature().Results()
	results := make([]set, types.Len())
	for i := range results {
		if !b.tracked(types.At(i).Type()) {
			continue
		}
		if i < len(o.Results) {
			results[i] = b.resolveAll(o.Results[i], true)
		}
		if len(results[i]) == 0 || len(results[i]) > 1 && truthValue(types.At(i).Type()) {
			results[i] = b.resolve(Ref{Kind: Unknown}, false)
		}
	}
	return results
}

func (b *binding) borrowed(r Ref) bool {
	values := operands(b.call)
	return r.Kind == Arg && r.Path == "" && r.Root < len(values) && borrows(values[r.Root].Type())
}

func (b *binding) effect(e Effect, value set) {
	s := b.s
	if e.N == countInArg {
		n, ok := intValue(b.call.Args[len(b.call.Args)-1])
		if e.N = int(n); !ok || n < 1 || n > maxRefs {
			e.Op = Lose
		}
	}
	switch e.Op {
	case GetPooled:
		s.objects[value[0]] = status{flags: flags{bits: isMade}, made: b.site}
	case GetCounted:
		s.objects[value[0]] = status{flags: flags{bits: isMade | isCounted}, made: b.site}
		s.facts[value[0]] = true
	case Lose:
		b.keep(s, value)
		for _, n := range s.present(value) {
			s.objects[n] = status{flags: flags{bits: isLost}}
		}
	case Inspect:
		b.effect(Effect{Op: Lose}, value.filter(s.gone))
	case Send:
		b.send(s, value)
	case Spawn:
		b.leave(s, value)
	case Lend:
		b.lend(value, e.N)
	case ReleaseEach:
		b.releaseEach(value)
	default:
		for _, n := range b.single(s, value) {
			b.count(e, n)
		}
	}
}

// count applies an effect that adds or drops references.
func (b *binding) count(e Effect, n *node) {
	switch s := b.s; e.Op {
	case Retain:
		b.retain(s, n, e.N)
	case Release:
		// The caller's buffer may have more references than the one that it is taken to have.
		for i := 0; i < e.N && (i == 0 || !s.gone(n) || s.made(n)); i++ {
			b.release(s, n, true)
		}
	case Put:
		if !s.gone(n) { // either checkRepeat has reported it, or it has just gone with its owner
			b.release(s, n, false)
		}
	case Recycle:
		if n.parent != nil && n.parent.step >= firstField {
			n = n.parent.base()
		}
		b.release(s, n, false)
	case PutIfLast:
		for counter, st := range s.objects {
			if st.freed == b.site && st.is(isCounted) && counter.base() == n {
				delete(s.objects, counter)
				b.release(s, n, false)
				return
			}
		}
		b.keep(s, n.self)
	}
}

// releaseEach releases the arguments that are listed in a variadic call.
func (b *binding) releaseEach(value set) {
	listed := false
	if slice, ok := b.call.Args[len(b.call.Args)-1].(*ssa.Slice); ok {
		array, ok := slice.X.(*ssa.Alloc)
		listed = ok && array.Comment == "varargs" && len(value) == 1
	}
	if !listed {
		b.keep(b.s, value)
		return
	}
	for _, at := range value[0].kids {
		if at.index != "" {
			for _, n := range b.single(b.s, b.s.cells[at].to) {
				b.release(b.s, n, true)
			}
		}
	}
}
