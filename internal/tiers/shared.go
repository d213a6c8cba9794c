package tiers

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A generation holds the shared values that were put between two collections.
type generation[T any] struct{ shards []shard[T] }

// A shard is one P's part of a generation.
type shard[T any] struct {
	// Touched only while pinned to the shard's P, which orders the accesses.
	spare      T
	spareState spareState
	streak     uint16 // uses by user since another goroutine's Get
	user       uint64 // the goroutine that did the last Get

	stocked atomic.Bool // whether stack has values, for looking without mu
	mu      sync.Mutex
	stack   []T
	_       [128]byte // some processors fetch cache lines in pairs
}

// No other P can take a shard's spare. So it is filled only after a Get on the
// same P has shown that it will be used there.
type spareState uint8

const (
	unwanted spareState = iota
	wanted
	full
)

// stealBatch is the most values that move between shards at once.
const stealBatch = 64

// pin pins the caller to its P, and returns that P's current shard.
func (p *core[T]) pin() *shard[T] {
	return inlinePin(func() *shard[T] {
		for {
			id := rt.ProcPin()
			if g := p.current.Load(); g != nil && uint(id) < uint(len(g.shards)) {
				s := &g.shards[id]
				rt.RaceAcquire(&s.user)
				return s
			}
			rt.ProcUnpin()
			p.newGeneration(id)
		}
	})
}

// inlinePin is rt.Inline, for a body that may be inlined into one of that.
func inlinePin[T any](f func() *shard[T]) *shard[T] { return f() }

func (s *shard[T]) unpin() {
	rt.RaceRelease(&s.user)
	rt.ProcUnpin()
}

// newGeneration makes sure that the current generation has a shard for P id.
func (p *core[T]) newGeneration(id int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if g := p.current.Load(); g != nil {
		if id < len(g.shards) {
			return
		}
		p.previous.Store(g) // GOMAXPROCS has grown
	}
	p.current.Store(&generation[T]{make([]shard[T], max(runtime.GOMAXPROCS(0), id+1))})
	p.enrol()
}

// count notes one more use, and reports whether that makes the user busy.
func (s *shard[T]) count() bool {
	s.streak++
	return s.streak%Busy == 0
}

func (s *shard[T]) takeSpare() (v T, ok bool) {
	v, s.spare = s.spare, v
	ok, s.spareState = s.spareState == full, wanted
	return v, ok
}

// hasRoom reports whether the spare may be filled without passing the limit.
func (s *shard[T]) hasRoom(limit int) bool { return limit == 0 || !s.stocked.Load() }

// push adds v to the stack, unless that and the spare would pass the limit.
func (s *shard[T]) push(v T, limit int, spareTaken bool) bool {
	s.mu.Lock()
	n := len(s.stack)
	ok := limit == 0 || n+1 < limit || n+1 == limit && !spareTaken
	if ok {
		s.stack = append(s.stack, v)
		if n == 0 {
			s.stocked.Store(true)
		}
	}
	s.mu.Unlock()
	return ok
}

// popFor takes a value from s. If s is not the caller's own shard, up to half of
// the rest move there, so that the next Gets need not cross to another core.
func (s *shard[T]) popFor(own *shard[T]) (v T, ok bool) {
	s.mu.Lock()
	if n := len(s.stack); n > 0 {
		rest := n - 1
		v, s.stack[rest], ok = s.stack[rest], v, true // during a collection, far cheaper than clear
		// Only try, since two shards may be stealing from each other.
		if moved := min(rest/2, stealBatch); moved > 0 && s != own && own.mu.TryLock() {
			rest -= moved
			own.stack = append(own.stack, s.stack[rest:n-1]...)
			own.stocked.Store(true)
			own.mu.Unlock()
			clear(s.stack[rest : n-1])
		}
		if s.stack = s.stack[:rest]; rest == 0 {
			s.stocked.Store(false)
		}
	}
	s.mu.Unlock()
	return v, ok
}

// search looks through all the shared values, nearest first.
func (p *core[T]) search(own *shard[T]) (v T, ok bool) {
	if own.stocked.Load() {
		if v, ok = own.popFor(own); ok {
			return v, true
		}
	}
	if v, ok = p.current.Load().steal(own); ok {
		return v, true
	}
	if v, ok = p.takeFirst(); ok {
		return v, true
	}
	g := p.previous.Load()
	if g == nil {
		return v, false
	}
	if id := rt.ProcPin(); id < len(g.shards) {
		s := &g.shards[id]
		rt.RaceAcquire(&s.user)
		v, ok = s.takeSpare()
		s.unpin()
	} else {
		rt.ProcUnpin()
	}
	if ok {
		return v, true
	}
	return g.steal(own)
}

func (g *generation[T]) steal(own *shard[T]) (v T, ok bool) {
	if g == nil {
		return v, false
	}
	for i := range g.shards {
		if s := &g.shards[i]; s.stocked.Load() {
			if v, ok = s.popFor(own); ok {
				break
			}
		}
	}
	return v, ok
}
