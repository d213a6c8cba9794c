package flow

import (
	"slices"
)

// maxRefs limits each list in a summary, and the steps of a ref.
const maxRefs = 12

// A ref names a value by the way to it from an argument. The receiver is argument 0, and a
// closure's variables follow its arguments.
type ref struct {
	Arg  int
	Path string // a rune for each step
}

func (r ref) then(s step) ref { return ref{r.Arg, r.Path + string(rune(s))} }

// A summary says what a function does to its arguments. It stands in for the function at each call.
type summary struct {
	Uses     []ref // memory that it reads or writes
	Keeps    []int // arguments that it may keep, or whose reference count it may change
	Stores   []int // arguments that it always adds to a map or list of its receiver
	Drops    []ref // cells that it may give other memory
	Releases []effect
	Results  []result
}

func (*summary) AFact() {}

// An effect is a release that callers can count on.
type effect struct {
	Ref     ref
	Counted bool
	// If Want is not unknown, it takes place when value number If is Want. The results are numbered
	// after the arguments.
	If   int
	Want truth
}

type result struct {
	Views   []ref // memory that it may point into
	Holds   []ref // memory that what it points to may point into
	Same    bool  // it is always Views[0] itself
	NonZero bool
	Frees   int  // for a function, 1 + the index of the result that it releases
	Counted bool // it comes with a reference, unless there is an error
}

// An exit is what one path has to say for the summary.
type exit struct {
	releases []effect
	nils     []ref // what it found to be nil
	drops    []ref
	keeps    []int
	stores   []int
	returns  []int   // the arguments that its results lead to
	truths   []truth // of the arguments and results
	results  []result
	sizeOf   int // as value.param, for the argument whose size was its last guess
	about    int // as walker.about
	flagged  bool
}

// name returns the ref by which the caller knows v before the call.
func name(v *value) (r ref, ok bool) {
	switch {
	case v.param > 0:
		return ref{Arg: v.param - 1}, true
	case v.step >= firstField:
		r, ok = name(v.parent)
		return r.then(v.step), ok
	case v.original:
		r, ok = name(v.from)
		return r.then(v.loadStep()), ok && len(r.Path) < maxRefs
	}
	return ref{}, false
}

func (v *value) loadStep() step { return loadShared + step(bit(v.owned)) }

// views returns refs for the memory that v may point into after the call.
func views(v *value, budget *int) (refs []ref) {
	through := func(u *value, s step) {
		for _, r := range views(u, budget) {
			refs = add(refs, r.then(s))
		}
	}
	switch *budget--; {
	case *budget < 0:
	case v.param > 0:
		return []ref{{Arg: v.param - 1}}
	case v.parent != nil:
		through(v.parent, v.step)
	case v.sliced != nil:
		return views(v.sliced, budget)
	case v.housed():
		through(v.home, v.loadStep())
	}
	for _, base := range v.bases {
		if *budget > 0 {
			refs = add(refs, views(base, budget)...)
		}
	}
	return refs
}

// add adds to a set, while there is room.
func add[T comparable](set []T, more ...T) []T {
	for _, v := range more {
		if len(set) < maxRefs && !slices.Contains(set, v) {
			set = append(set, v)
		}
	}
	return set
}

func (w *walker) noteUse(v *value) {
	for _, u := range w.lineage(v) {
		if captured := u.from != nil && u.from.param > len(w.fn.Params); u.param > 0 || captured {
			if r, ok := name(u); ok {
				w.uses = add(w.uses, r)
			}
		}
	}
}

func (w *walker) noteExit(results []*value) {
	e := exit{about: w.about, flagged: w.flagged}
	if w.sizeOf != nil {
		e.sizeOf = w.sizeOf.root().param
	}
	for _, r := range w.releases {
		if ref, ok := name(r.of); ok && r.happened() {
			e.releases = add(e.releases, effect{Ref: ref, Counted: r.counted})
		}
	}
	for _, d := range w.drops {
		if r, ok := name(d.cell); ok && (d.old == nil || d.old.release == nil) {
			e.drops = add(e.drops, r)
		}
	}
	for _, v := range w.nils {
		if r, ok := name(v); ok {
			e.nils = append(e.nils, r)
		}
	}
	for _, h := range w.lastingStores() {
		if h.cell.root().param == 1 && (h.cell.step == element || h.values[0].bases != nil) {
			for _, v := range h.values {
				e.stores = add(e.stores, v.whole().param-1)
			}
		}
	}
	returned := w.reach(&value{holds: results})
	for i, p := range w.params {
		back := slices.ContainsFunc(returned, func(v *value) bool { return slices.Contains(w.lineage(v), p) })
		if back {
			e.returns = append(e.returns, i)
		}
		if p.shared || p.release != nil || p.count != (count{}) || slices.Contains(returned, p) {
			e.keeps = append(e.keeps, i)
		}
		e.truths = append(e.truths, p.decide())
	}
	for i, v := range results {
		var r result
		if !scalar(w.fn.Signature.Results().At(i).Type()) && v.decide() != no {
			budget := maxReach
			r.Views = views(v, &budget)
			r.Same = len(r.Views) == 1 && (v.param > 0 || v.from != nil || v.step >= firstField)
			for _, held := range w.contents(v) {
				r.Holds = add(r.Holds, views(held, &budget)...)
			}
			r.Counted, r.Frees = v.owes() && v.count.extra == 0, w.frees(v, results)
		}
		e.results, e.truths = append(e.results, r), append(e.truths, v.decide())
	}
	w.exits = append(w.exits, e)
}

// frees returns result.Frees for v.
func (w *walker) frees(v *value, results []*value) int {
	if v.fn != nil && len(v.fn.Params) == 0 {
		if sum := w.summary(v.fn); sum != nil && len(sum.Releases) == 1 && sum.Releases[0].Want == unknown && !sum.Releases[0].Counted {
			freed := w.follow(&site{callee: v}, sum.Releases[0].Ref)
			return 1 + slices.IndexFunc(results, func(r *value) bool { return slices.Contains(w.lineage(r), freed) })
		}
	}
	return 0
}

// summarize combines the paths. It returns nil if none was followed to a return.
func (w *walker) summarize() *summary {
	if len(w.exits) == 0 {
		return nil
	}
	sum := &summary{Uses: w.uses}
	var releases []effect
	for _, e := range w.exits {
		releases, sum.Drops = add(releases, e.releases...), add(sum.Drops, e.drops...)
	}
	for i := range w.params {
		if w.truncated || slices.ContainsFunc(w.exits, func(e exit) bool { return slices.Contains(e.keeps, i) }) {
			sum.Keeps = append(sum.Keeps, i)
		}
		if i > 0 && !slices.ContainsFunc(w.exits, func(e exit) bool { return !slices.Contains(e.stores, i) }) {
			sum.Stores = append(sum.Stores, i)
		}
	}
	for _, r := range releases {
		if r, ok := w.dependable(r); ok && !w.truncated {
			sum.Releases = append(sum.Releases, r)
		}
	}
	for i := range w.exits[0].results {
		sum.Results = append(sum.Results, w.combine(i))
	}
	return sum
}

// dependable reports whether callers can tell when a release takes place: always, or when an
// argument or result says so. One that depends on anything else, such as a count, is left out.
func (w *walker) dependable(r effect) (effect, bool) {
	others := slices.DeleteFunc(slices.Clone(w.exits), func(e exit) bool {
		return slices.Contains(e.releases, r) || slices.Contains(e.nils, r.Ref)
	})
	// An object that is let go because of its size is as good as released, unless it is returned.
	kept := func(e exit) bool { return r.Ref.Path != "" || r.Counted || slices.Contains(e.returns, r.Ref.Arg) }
	if !slices.ContainsFunc(others, func(e exit) bool { return e.sizeOf != r.Ref.Arg+1 || kept(e) }) {
		return r, true
	}
	for i := range slices.Backward(w.exits[0].truths) {
		for _, want := range []truth{yes, no} {
			if !r.Counted && i != r.Ref.Arg && !slices.ContainsFunc(others, func(e exit) bool { return e.truths[i] != -want }) &&
				slices.ContainsFunc(w.exits, func(e exit) bool { return e.truths[i] == want && slices.Contains(e.releases, r) }) {
				r.If, r.Want = i, want
				return r, true
			}
		}
	}
	// If some size is enough for the release, it does not matter what the other sizes depend on.
	bySize := slices.ContainsFunc(w.exits, func(e exit) bool { return e.about == r.Ref.Arg+1 && slices.Contains(e.releases, r) })
	return r, bySize && !slices.ContainsFunc(others, kept)
}

// combine returns what is known of result i. Where a flag chooses between a view and a copy, it is neither.
func (w *walker) combine(i int) result {
	all := result{Same: true, NonZero: true, Counted: true}
	var exits []exit // on which it is not nil
	for _, e := range w.exits {
		t := e.truths[len(w.params)+i]
		if all.NonZero = all.NonZero && t == yes; t != no {
			exits = append(exits, e)
		}
	}
	differ := slices.ContainsFunc(exits, func(e exit) bool {
		a, b := e.results[i], exits[0].results[i]
		return (a.Views == nil) != (b.Views == nil) || (a.Holds == nil) != (b.Holds == nil)
	})
	for _, e := range exits {
		r := e.results[i]
		all.Same, all.Counted = all.Same && r.Same, all.Counted && r.Counted
		if !differ || !e.flagged {
			all.Views, all.Holds = add(all.Views, r.Views...), add(all.Holds, r.Holds...)
		}
	}
	all.Same = all.Same && len(all.Views) == 1 && len(exits) == len(w.exits)
	all.Counted = all.Counted && len(exits) > 0 && !w.truncated
	if len(exits) > 0 && !slices.ContainsFunc(exits, func(e exit) bool { return e.results[i].Frees != exits[0].results[i].Frees }) {
		all.Frees = exits[0].results[i].Frees
	}
	return all
}
