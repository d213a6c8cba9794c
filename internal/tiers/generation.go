package tiers

import (
	"iter"
	"runtime"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

// A generation holds the shared values that were put between two collections.
type generation[T any] struct {
	// Immutable.
	shards   []shard[T]     // by P
	smaller  *generation[T] // the one that this replaced for having too few shards
	lastRoom int            // of the largest magazine in the generation before

	maxRoom step.Int32 // of a magazine; zero until a value has been weighed

	// The value of a pool's very first Put, in a generation without shards, so that a
	// pool that is used once needs none. Invariant: it is stored before the generation is
	// published, and goes to whoever's swap finds firstTaken clear.
	firstTaken step.Bool
	first      T
}

// linePair is the span within which two cores' writes disturb each other: some
// processors fetch cache lines in pairs.
const linePair = 128

// A shard is one P's part of a generation. The sizes of its parts do not depend on T.
type shard[T any] struct {
	magazine magazine[T]
	_        [linePair - unsafe.Sizeof(magazine[byte]{})]byte
	depot    depot[T]
	_        [linePair - unsafe.Sizeof(depot[byte]{})]byte
}

func (g *generation[T]) has(own int) bool { return uint(own) < uint(len(g.shards)) }

func (g *generation[T]) shard(own int) *shard[T] { return &g.shards[own] }

// magazine returns the magazine of P own, to which the caller has just been pinned.
func (g *generation[T]) magazine(own int) *magazine[T] { return &g.shards[own].magazine }

// pinAt pins the caller and returns P own's magazine, or nil if the caller has left that P.
func (g *generation[T]) pinAt(own int) *magazine[T] {
	if step.Pin() != own {
		step.Unpin()
		return nil
	}
	return g.magazine(own)
}

// pin pins the caller to its P, and returns that with the current generation, which has it.
func (p *core[T]) pin() (g *generation[T], own int) {
	rt.InlineDo(func() {
		for {
			own = step.Pin()
			if g = p.current.Load(); g != nil && g.has(own) {
				return
			}
			step.Unpin()
			p.mu.Lock()
			p.generationFor(own)
			p.mu.Unlock()
		}
	})
	return g, own
}

// generationFor returns the current generation, after making sure that it has a shard for P own.
// The caller holds p.mu.
func (p *core[T]) generationFor(own int) *generation[T] {
	if g := p.current.Load(); g != nil && g.has(own) {
		return g
	}
	g := &generation[T]{shards: make([]shard[T], max(runtime.GOMAXPROCS(0), own+1)), smaller: p.current.Load(), lastRoom: int(p.largest)}
	p.largest = 0
	p.magazines.refund()
	p.current.Store(g)
	p.register()
	return g
}

// putFirst keeps v if the pool has never held anything.
func (pool *Pool[T]) putFirst(v T) bool {
	p := &core[T]{registered: true}
	p.current.Store(&generation[T]{first: v})
	if !pool.core.CompareAndSwap(nil, p) {
		return false
	}
	aging.Register(p)
	return true
}

func (g *generation[T]) takeFirst() (v T, ok bool) {
	if g.shards == nil && !g.firstTaken.Load() && !g.firstTaken.Swap(true) {
		return take(&g.first), true
	}
	return v, false
}

// olderThan yields the generations before g that have not been collected, newest first.
// The caller must not be pinned, since following a weak pointer can wait for the collector.
func (p *core[T]) olderThan(g *generation[T]) iter.Seq[*generation[T]] {
	return func(yield func(*generation[T]) bool) {
		for old, last := g.smaller, false; old != nil || !last; {
			switch {
			case old == nil:
				old, last = aging.Contents[generation[T]](p.victim.Load()), true
			case yield(old):
				old = old.smaller
			default:
				return
			}
		}
	}
}

// endGeneration makes the current generation the victim. The caller holds p.mu, and says
// whether it is Age.
func (p *core[T]) endGeneration(isAge bool) {
	if g := p.current.Load(); g != nil {
		p.victim.Store(aging.NewVictim(g, isAge && g.shards == nil)) // first, so that a search always finds one of the two
		p.current.Store(nil)
		p.magazines.refund()
	}
}
