package flow

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// These limits make the time linear in the size of a function. Paths are alike if the same things
// have happened on them to pooled objects.
const (
	maxAlike = 4  // paths that are alike over one edge
	maxPaths = 48 // all paths over one edge
	maxDepth = 3  // closures entered within each other
)

// A walker follows the paths of one function.
type walker struct {
	*checker
	fn        *ssa.Function
	slots     map[ssa.Value]**value
	computed  map[expr]*value
	constants map[string]*value
	taken     map[edge][]uint64 // the histories of the paths over each edge
	undo      []func()
	clock     int

	// For the summary.
	params    []*value
	uses      []ref
	exits     []exit
	truncated bool // a path that was like no other was not followed

	// The current path. These change only through set.
	history   uint64
	block     *ssa.BasicBlock   // of fn itself, even while a closure runs
	looped    []*ssa.BasicBlock // the loops that it has gone round
	frame     frame
	guesses   int
	guessPos  token.Pos // of the last
	sizeOf    *value    // if the last guess was about an object's size, that object
	about     int       // as value.param, if every guess was whether that argument is nil or large; else -1
	flagged   bool      // it has guessed a flag that the caller sets
	forgotAt  int       // when all shared memory was last open to change
	releases  []*release
	handovers []handover
	drops     []drop
	nils      []*value // what it has guessed to be nil
	buffers   []*value // the counted buffers that it has got
}

// A frame is a running function: the one that is walked, or a closure that it calls.
type frame struct {
	site   *site // the call of the outermost closure
	depth  int
	defers []*site
	done   func(results []*value, at token.Pos)
}

type edge struct {
	site     token.Pos
	from, to *ssa.BasicBlock
}

// set assigns to a part of the path's state, until the walk backs up past this point.
func set[T any](w *walker, p *T, v T) {
	old := *p
	w.undo = append(w.undo, func() { *p = old })
	*p = v
}

func push[T any](w *walker, p *[]T, v T) { set(w, p, append(slices.Clip(*p), v)) }

// try follows the paths that f leads to, and backs up.
func (w *walker) try(f func()) {
	n := len(w.undo)
	f()
	for _, undo := range slices.Backward(w.undo[n:]) {
		undo()
	}
	w.undo = w.undo[:n]
}

func (w *walker) tick() int {
	w.clock++
	return w.clock
}

// note makes this path unlike those on which nothing happened at pos.
func (w *walker) note(pos token.Pos) { set(w, &w.history, w.history*1_000_003+uint64(pos)) }

// walk reports the faults of fn, and returns its summary.
func walk(c *checker, fn *ssa.Function) *summary {
	w := &walker{
		checker: c, fn: fn, block: fn.Blocks[0],
		slots: map[ssa.Value]**value{}, computed: map[expr]*value{}, constants: map[string]*value{}, taken: map[edge][]uint64{},
	}
	param := func(p ssa.Value, stable bool) {
		v := &value{param: len(w.params) + 1, stable: stable}
		w.params = append(w.params, v)
		w.define(p, v)
	}
	for _, p := range fn.Params {
		param(p, false)
	}
	for _, p := range fn.FreeVars {
		param(p, stable(p))
	}
	w.frame.done = w.exit
	w.run(fn.Blocks[0], 0)
	return w.summarize()
}

// run follows all paths from instruction i of b.
func (w *walker) run(b *ssa.BasicBlock, i int) {
	for ; i < len(b.Instrs); i++ {
		switch in := b.Instrs[i].(type) {
		case *ssa.If:
			w.branch(in)
		case *ssa.Jump:
			w.enter(b, b.Succs[0])
		case *ssa.Return:
			w.frame.done(w.values(in.Results), in.Pos())
		case *ssa.Defer:
			w.postpone(in)
		case *ssa.RunDefers:
			w.runDefers(func() { w.run(b, i+1) })
			return
		case *ssa.Call:
			s := w.site(in)
			if w.enterable(s) {
				w.inline(s, func(result *value) {
					w.define(in, result)
					w.run(b, i+1)
				})
				return
			}
			w.define(in, w.call(s))
		default:
			w.execute(in)
		}
	}
}

// enter takes an edge, unless enough paths have. No path goes round the same loop twice.
func (w *walker) enter(from, to *ssa.BasicBlock) {
	if to.Dominates(from) {
		if slices.Contains(w.looped, to) {
			return
		}
		push(w, &w.looped, to)
		w.nextTurn(from, to)
	}
	e := edge{w.pos(token.NoPos), from, to}
	alike := 0
	for _, history := range w.taken[e] {
		alike += bit(history == w.history)
	}
	if alike == maxAlike || len(w.taken[e]) == maxPaths {
		w.truncated = w.truncated || alike == 0
		return
	}
	w.taken[e] = append(w.taken[e], w.history)
	if w.frame.depth == 0 {
		set(w, &w.block, to)
	}
	var chosen []*value // all are read before any is assigned
	for _, in := range to.Instrs {
		phi, ok := in.(*ssa.Phi)
		if !ok {
			break
		}
		chosen = append(chosen, w.value(phi.Edges[slices.Index(to.Preds, from)]))
	}
	for i, v := range chosen {
		w.define(to.Instrs[i].(*ssa.Phi), v)
		set(w, &v.chosenAt, w.guesses)
	}
	w.run(to, len(chosen))
}

func (w *walker) postpone(in *ssa.Defer) {
	s := w.site(in)
	if in.DeferStack != nil { // in the body of a loop over a function, it runs at some later time
		w.unknownCall(s)
		return
	}
	s.deferred = true
	if sum := w.summaryOf(s); w.enterable(s) || sum != nil && len(sum.Releases) > 0 {
		w.note(s.pos)
	}
	push(w, &w.frame.defers, s)
}

func (w *walker) runDefers(next func()) {
	for n := len(w.frame.defers); n > 0; n-- {
		s := w.frame.defers[n-1]
		set(w, &w.frame.defers, w.frame.defers[:n-1])
		if w.enterable(s) {
			w.inline(s, func(*value) { w.runDefers(next) })
			return
		}
		w.call(s)
	}
	next()
}

// enterable reports whether a call is of a function literal or a method value that was made here.
func (w *walker) enterable(s *site) bool {
	fn := s.callee.fn
	return fn != nil && fn.Blocks != nil && fn != w.fn && w.frame.depth < maxDepth && (fn.Parent() != nil || len(fn.FreeVars) > 0)
}

// inline walks through a closure, and goes on with next from each of its returns. A summary would
// lose what the closure does with the variables that it shares with its caller.
func (w *walker) inline(s *site, next func(result *value)) {
	fn, caller := s.callee.fn, w.frame
	for i, p := range fn.Params {
		w.define(p, s.args[i])
	}
	for i, p := range fn.FreeVars {
		w.define(p, s.callee.holds[i])
	}
	callee := frame{site: caller.site, depth: caller.depth + 1}
	if callee.site == nil {
		callee.site = s
		set(w, &s.enteredAt, w.guesses)
	}
	callee.done = func(results []*value, _ token.Pos) {
		set(w, &w.frame, caller)
		next(pack(results))
	}
	set(w, &w.frame, callee)
	w.run(fn.Blocks[0], 0)
}

// pos returns where to report what happens at pos: within a closure, at its call.
func (w *walker) pos(pos token.Pos) token.Pos {
	if w.frame.site != nil {
		return w.frame.site.pos
	}
	return pos
}

func pack(results []*value) *value {
	if len(results) == 1 {
		return results[0]
	}
	return &value{tuple: results}
}
