//go:build race && !fastlocal_showrace

package tiers

import (
	"weak"

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// Locked reports whether each pool is one locked stack in place of the three tiers. That is
// so in race builds, where pools must not order their users: one lock is easy to hide from the
// detector. Values last as long as in a depot, and the limits of a Policy hold.
const Locked = true

// lockedPool is the part of a Pool that serves if Locked.
type lockedPool[T any] struct {
	stack quiet.Pointer[lockedStack[T]]
}

// A lockedStack is written only by functions that are marked norace.
type lockedStack[T any] struct {
	mu      quiet.Mutex
	current *[]handoff[T] // nil if nothing was put since the last collection
	victim  weak.Pointer[[]handoff[T]]
	held    []*int // by P, how many of the current values were put there
}

type handoff[T any] struct {
	put   quiet.Edge
	value T
	held  *int // the count that it is in
}

func (p *lockedPool[T]) used() bool { return p.stack.Load() != nil }

func (p *lockedPool[T]) mirror(from *lockedPool[T]) { p.stack.Store(from.stack.Load()) }

//go:norace
func (p *lockedPool[T]) get() (v T, ok bool) {
	s := p.stack.Load()
	if s == nil {
		return v, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	from := s.current
	if from == nil || len(*from) == 0 {
		if from = s.victim.Value(); from == nil || len(*from) == 0 {
			return v, false
		}
	}
	top := len(*from) - 1
	h := (*from)[top]
	(*from)[top].value = v // the edge stays, and saves the next Put an allocation
	*from = (*from)[:top]
	*h.held--
	h.put.Acquire()
	return h.value, true
}

// put keeps v unless the caller's P is at its limit.
//
//go:norace
func (p *lockedPool[T]) put(v T, policy *Policy) bool {
	if !p.used() {
		p.stack.CompareAndSwap(nil, new(lockedStack[T]))
	}
	s := p.stack.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		s.current = new([]handoff[T])
		aging.Register(s)
	}
	own := rt.ProcPin()
	rt.ProcUnpin()
	for len(s.held) <= own {
		s.held = quiet.Append(s.held, new(int))
	}
	held := s.held[own]
	if policy.Shared > 0 && *held >= policy.Shared {
		return false
	}
	*held++
	stack, n := *s.current, len(*s.current)
	if n == cap(stack) {
		stack = quiet.Append(stack, handoff[T]{})
	}
	stack = stack[:n+1]
	if stack[n].value, stack[n].held = v, held; !policy.Unordered {
		stack[n].put.Release()
	}
	*s.current = stack
	return true
}

//go:norace
func (p *lockedPool[T]) clear() {
	if s := p.stack.Load(); s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.current != nil {
			*s.current = nil
		}
		s.victim, s.held = weak.Pointer[[]handoff[T]]{}, nil
	}
}

// Age leaves the values to the next collection.
//
//go:norace
func (s *lockedStack[T]) Age() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.victim = weak.Make(s.current)
	s.current, s.held = nil, nil
	return false
}
