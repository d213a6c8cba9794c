package flow

import (
	"go/token"
)

// A release is the mark on a value that has gone into a pool.
type release struct {
	of      *value
	site    *site
	at      int // the time
	counted bool
	// If cond is not nil, the release took place only where that is known to be want.
	cond *value
	want truth
}

func (r *release) happened() bool { return r != nil && (r.cond == nil || r.cond.decide() == r.want) }

// put marks a value as released.
func (w *walker) put(r release) {
	r.of, r.at = r.of.whole(), w.tick()
	if r.of.constant != nil || r.of.decide() == no {
		return
	}
	if outer := w.frame.site; outer != nil {
		// Why a closure chooses to release is seldom known, unless it goes by size.
		r.site = outer
		set(w, &outer.doubtful, outer.doubtful || w.guesses > outer.enteredAt && w.sizeOf == nil)
	}
	if first := r.of.release; first.happened() && r.happened() && !first.site.doubtful && !r.site.doubtful {
		w.report(Finding{Kind: ReleasedTwice, Pos: r.site.pos}, first)
		return
	}
	set(w, &r.of.release, &r)
	push(w, &w.releases, &r)
	w.note(r.site.pos)
	for _, h := range w.handovers {
		if h.kind != Stored && h.at > w.forgotAt {
			w.checkHandover(h)
		}
	}
}

// released returns the release that has certainly taken v's memory, or nil.
func (w *walker) released(v *value) *release {
	if len(w.releases) == 0 || v.decide() == no {
		return nil
	}
	chosenAt := 0
	for _, u := range w.lineage(v) {
		if r := u.release; r.happened() && !r.site.doubtful {
			// If one guess chose this slice over another and a later one led to the release, they may not go together.
			if chosenAt > 0 && r.site.guesses > chosenAt {
				return nil
			}
			return r
		}
		chosenAt = max(chosenAt, u.chosenAt)
	}
	return nil
}

// report records a finding, and withdraws the mark, since one fault needs one report.
func (w *walker) report(f Finding, r *release) {
	f.Other, f.Counted = r.site.pos, r.counted
	w.findings = append(w.findings, f)
	if f.Kind != Returned {
		set(w, &r.site.doubtful, true)
	}
}

// use notes that v's memory is read or written.
func (w *walker) use(v *value, pos token.Pos) {
	w.noteUse(v)
	if r := w.released(v); r != nil && r.site != w.frame.site { // a closure's own faults are found when it is walked itself
		w.report(Finding{Kind: Used, Pos: w.pos(pos)}, r)
	}
}

// exit ends a path at a return.
func (w *walker) exit(results []*value, pos token.Pos) {
	signature := w.fn.Signature.Results()
	last := len(results) - 1
	failed := last > 0 && signature.At(last).Type() == errorType && results[last].decide() == yes
	for i, result := range results {
		if len(w.releases) == 0 || failed && i < last { // what comes with an error is not looked at
			continue
		}
		for _, v := range w.reach(result) {
			if r := w.released(v); r != nil {
				w.report(Finding{Kind: Returned, Pos: pos, Result: i, Intact: r.site.deferred}, r)
				break
			}
		}
	}
	for _, h := range w.lastingStores() {
		w.checkHandover(h)
	}
	w.noteExit(results)
	w.checkLeaks(results, pos)
}
