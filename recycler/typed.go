package recycler

import (
	"fmt"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/idle"
	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// A Typed is a pool of values of type T, which need not be pointers: a slice goes
// in and out without an allocation.
//
// The zero value is ready to use, and must not be copied after use. It is safe
// for concurrent use, and a Put happens before the Get that returns its value.
//
// Set OnEvict, MaxIdle and KeepFor before the first use. A pool with any of them takes
// a lock in each Get and Put, so they suit values that are costly to make or to keep.
type Typed[T any] struct {
	// New, if set, makes a value when the pool has none.
	New func() T
	// Reset, if set, is called by Put for each value that it keeps.
	Reset func(T)
	// Keep, if set, is called by Put first. False drops the value, such as an
	// overgrown buffer.
	Keep func(T) bool

	// OnEvict, if set, is called once for each value given to Put that no Get will return:
	// one dropped by Keep, MaxIdle, age or Clear, or because the pool became unreachable.
	// It runs in the call that drops the value, or after a garbage collection on a goroutine
	// of its own, so calls may overlap. While many values wait for that goroutine, Put yields
	// the processor.
	//
	// It may use the pool, but must not wait for another goroutine's Clear, which waits for it.
	// A panic goes to the cleaner's panic handler. If it or a value refers to the pool, the
	// pool stays reachable until its values expire.
	OnEvict func(T)

	// MaxIdle is the most idle values in the whole pool. Put drops a value that would be
	// one too many. Zero means no limit.
	MaxIdle int

	// KeepFor, if positive, is how long an idle value lasts, however often the garbage
	// collector runs. Get never returns an older one. There is no timer: expired values are
	// dropped by later calls of Get and Put, and after each collection. So in a program that
	// neither uses the pool nor collects, they stay until Clear.
	KeepFor time.Duration

	store store[T]
}

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Typed[int]

// Get takes a value from the pool. If there is none it returns the result of
// New, or without New the zero value.
func (p *Typed[T]) Get() T {
	return rt.Inline(func() T {
		return p.store.TakeOr(false, func() T { return p.getSlow(&perP) })
	})
}

// GetIn is Get for a hot loop. The caller must own m. A goroutine that keeps calling
// GetIn and PutIn earns a private cache, which is faster still than its processor's.
func (p *Typed[T]) GetIn(m ftl.Map) T {
	return rt.Inline(func() T {
		return p.store.PopOr(func() rt.Quick { return slots.Handle(m).Owner() }, func() T { return p.getInSlow(m) })
	})
}

//go:noinline
func (p *Typed[T]) getInSlow(m ftl.Map) T {
	slots.Handle(m).Map() // panics if m is no longer valid
	return p.store.TakeOr(true, func() T { return p.getSlow(&private) })
}

//go:noinline
func (p *Typed[T]) getSlow(policy *tiers.Policy) T {
	if p.hasOptions() {
		p.checkOptions()
		policy = nil
	}
	return p.store.get(policy, p.New)
}

// Put gives v to the pool. The caller must not use it afterwards.
// A nil pointer, slice, map or interface is stored like any other value.
func (p *Typed[T]) Put(v T) {
	rt.InlineDo(func() {
		if p.Keep != nil || p.Reset != nil {
			if !p.accept(v) {
				return
			}
		}
		p.store.GiveOr(v, func() { p.putSlow(&perP, v) })
	})
}

// PutIn is Put for a hot loop: see [Typed.GetIn]. The caller must own m.
func (p *Typed[T]) PutIn(m ftl.Map, v T) {
	rt.InlineDo(func() {
		if p.Keep != nil || p.Reset != nil {
			if !p.acceptIn(m, v) {
				return
			}
		}
		p.store.PushOr(func() rt.Quick { return slots.Handle(m).Owner() }, v, func() { p.putInSlow(m, v) })
	})
}

//go:noinline
func (p *Typed[T]) putInSlow(m ftl.Map, v T) {
	slots.Handle(m).Map() // panics if m is no longer valid
	missed := false
	if p.store.GiveOr(v, func() { missed = true }); missed {
		p.putSlow(&private, v) // not in the literal, whose frames would crowd check mode's stacks
	}
}

//go:noinline
func (p *Typed[T]) acceptIn(m ftl.Map, v T) bool {
	slots.Handle(m).Map() // panics if m is no longer valid
	return p.accept(v)
}

// accept calls Keep and Reset, and reports whether v has yet to be stored.
func (p *Typed[T]) accept(v T) bool {
	switch {
	case checking.Load() && putTwice(v):
		return false
	case p.Keep != nil && !p.Keep(v):
		p.store.drop()
		idle.Evict(p.OnEvict, v)
		return false
	case p.Reset == nil:
	case p.MaxIdle != 0: // which may yet refuse v
		p.putWithOptions(v, p.Reset)
		return false
	default:
		p.Reset(v)
	}
	return true
}

//go:noinline
func (p *Typed[T]) putSlow(policy *tiers.Policy, v T) {
	if p.hasOptions() {
		p.putWithOptions(v, nil)
	} else {
		p.store.put(policy, v)
	}
}

func (p *Typed[T]) putWithOptions(v T, reset func(T)) {
	if !p.checkOptions() {
		p.store.idle.Open(idle.Options[T]{OnEvict: p.OnEvict, Max: p.MaxIdle, KeepFor: p.KeepFor})
	}
	var recorder func(T) *quarantine.Record
	if checking.Load() {
		if recorder = record[T]; p.OnEvict != nil && rt.InBubble() {
			// Any later eviction might take v out of the synctest bubble.
			if !putTwice(v) {
				idle.Evict(p.OnEvict, v)
			}
			return
		}
	}
	if !p.store.idle.Put(v, reset, recorder) {
		p.store.drop()
	}
}

func (p *Typed[T]) hasOptions() bool { return p.OnEvict != nil || p.MaxIdle != 0 || p.KeepFor != 0 }

// checkOptions panics if the options are wrong, and reports whether they are in force yet.
func (p *Typed[T]) checkOptions() bool {
	if p.MaxIdle < 0 || p.KeepFor < 0 {
		panic(fmt.Sprintf("recycler: negative limit: MaxIdle %d, KeepFor %v", p.MaxIdle, p.KeepFor))
	}
	first := p.store.idle.Options()
	if p.store.Used() || first != nil && (first.Max != p.MaxIdle || first.KeepFor != p.KeepFor || first.OnEvict == nil != (p.OnEvict == nil)) {
		panic("recycler: OnEvict, MaxIdle or KeepFor was changed after the pool's first use")
	}
	return first != nil
}

// Clear drops every idle value, and returns after their OnEvict. The pool stays usable.
func (p *Typed[T]) Clear() {
	if p.hasOptions() {
		p.checkOptions()
	}
	p.store.Clear()
	p.store.idle.Clear()
}

// Stats returns the pool's statistics.
func (p *Typed[T]) Stats() Stats { return p.store.stats() }
