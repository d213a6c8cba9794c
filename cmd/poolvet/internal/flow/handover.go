package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A handover gives memory to code that will use it later: by a store, a send or a new goroutine.
type handover struct {
	kind    Kind
	values  []*value
	cell    *value          // for a store, with the value that is stored first in values
	next    ssa.Instruction // for the others, where the function goes on
	pos     token.Pos
	at      int
	guesses int
}

func (w *walker) handOver(h handover, v *value) {
	h.values = w.reach(v)
	w.share(v)
	w.await(h)
}

// await keeps a handover, to see whether its memory is released.
func (w *walker) await(h handover) {
	if w.frame.depth > 0 || h.values[0].constant != nil || h.kind == Stored && h.cell.root().param == 0 && !h.cell.root().global {
		return
	}
	h.at, h.guesses = w.tick(), w.guesses
	if h.kind == Stored || !w.checkHandover(h) {
		recent := w.handovers[max(0, len(w.handovers)-maxReach):]
		set(w, &w.handovers, append(slices.Clip(recent), h))
	}
}

// readBack withdraws the stores to a cell that is read: it has served as a variable.
func (w *walker) readBack(cell *value) {
	stored := func(h handover) bool { return h.cell == cell }
	if slices.ContainsFunc(w.handovers, stored) {
		set(w, &w.handovers, slices.DeleteFunc(slices.Clone(w.handovers), stored))
	}
}

// checkHandover reports memory that is handed over although its release was already certain. A
// release that takes a further guess may be for the case that the handover failed.
func (w *walker) checkHandover(h handover) bool {
	for _, v := range h.values {
		if r := w.released(v); r != nil && r.site.guesses <= h.guesses && r.cond == nil && (h.kind == Stored || r.at < h.at || !waitAhead(h.next)) {
			w.report(Finding{Kind: h.kind, Pos: h.pos, Intact: r.at > h.at}, r)
			return true
		}
	}
	return false
}

// lastingStores returns the stores that are still in place, other than in released objects.
func (w *walker) lastingStores() []handover {
	return slices.DeleteFunc(slices.Clone(w.handovers), func(h handover) bool {
		return h.kind != Stored || w.content(h.cell) != h.values[0] ||
			slices.ContainsFunc(w.releases, func(r *release) bool { return r.of == h.cell.root() || r.of == h.cell.object() })
	})
}

// selected runs a case of a select statement, if cond says that it was chosen.
func (w *walker) selected(cond ssa.Value, body *ssa.BasicBlock) {
	test, ok := cond.(*ssa.BinOp)
	if !ok {
		return
	}
	if index, ok := test.X.(*ssa.Extract); ok && index.Index == 0 {
		if sel, ok := index.Tuple.(*ssa.Select); ok {
			if c := sel.States[test.Y.(*ssa.Const).Int64()]; c.Dir == types.SendOnly {
				w.handOver(handover{kind: Sent, pos: c.Pos, next: body.Instrs[0]}, w.value(c.Send))
			} else if !timeout(c) {
				w.forgetShared()
			}
		}
	}
}

// timeout reports whether a case receives from a timer or a context.
func timeout(c *ssa.SelectState) bool {
	if call, ok := c.Chan.(*ssa.Call); ok && isContext(&call.Call) {
		return true
	}
	t, ok := c.Chan.Type().Underlying().(*types.Chan)
	return ok && typeName(t.Elem()) == "time.Time"
}

func isContext(c *ssa.CallCommon) bool {
	return c.IsInvoke() && typeName(c.Value.Type()) == "context.Context"
}

// waitAhead reports whether any path from an instruction waits for another goroutine, with no timeout.
// Whether the waits match the goroutines in number cannot be told, so one is taken to serve for all.
func waitAhead(from ssa.Instruction) bool {
	waits := func(in ssa.Instruction) bool {
		switch in := in.(type) {
		case *ssa.UnOp:
			return in.Op == token.ARROW
		case *ssa.Select:
			return !slices.ContainsFunc(in.States, timeout) &&
				slices.ContainsFunc(in.States, func(c *ssa.SelectState) bool { return c.Dir == types.RecvOnly })
		case *ssa.Call:
			return calleeName(&in.Call) == "Wait"
		}
		return false
	}
	seen := map[*ssa.BasicBlock]bool{}
	var ahead func(b *ssa.BasicBlock, i int) bool
	ahead = func(b *ssa.BasicBlock, i int) bool {
		return slices.ContainsFunc(b.Instrs[i:], waits) || slices.ContainsFunc(b.Succs, func(next *ssa.BasicBlock) bool {
			first := !seen[next]
			seen[next] = true
			return first && ahead(next, 0)
		})
	}
	return ahead(from.Block(), slices.Index(from.Block().Instrs, from))
}
