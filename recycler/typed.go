package recycler

import (
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Typed is a pool of values of type T, which need not be pointers: a slice goes
// in and out without an allocation.
//
// The zero value is ready to use, and must not be copied after use. It is safe
// for concurrent use, and a Put happens before the Get that returns its value.
type Typed[T any] struct {
	// New, if set, makes a value when the pool has none.
	New func() T
	// Reset, if set, is called by Put for each value that it keeps.
	Reset func(T)
	// Keep, if set, is called by Put first. False drops the value, such as an
	// overgrown buffer.
	Keep func(T) bool

	store store[T]
}

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Typed[int]

// Get takes a value from the pool. If there is none it returns the result of
// New, or without New the zero value.
func (p *Typed[T]) Get() T {
	return rt.Inline(func() T {
		id := rt.QuickID()
		if v, ok := p.store.Pop(id); ok {
			return v
		}
		return p.store.get(id, p.New)
	})
}

// GetIn is Get without the goroutine look-up. The caller must own m.
func (p *Typed[T]) GetIn(m ftl.Map) T {
	return rt.Inline(func() T {
		if v, ok := p.store.Pop(slots.Handle(m).Owner()); ok {
			return v
		}
		return p.getInSlow(m)
	})
}

//go:noinline
func (p *Typed[T]) getInSlow(m ftl.Map) T { return p.store.get(checkedID(m), p.New) }

// Put gives v to the pool. The caller must not use it afterwards.
// A nil pointer, slice, map or interface is stored like any other value.
func (p *Typed[T]) Put(v T) {
	rt.InlineDo(func() {
		if p.Keep == nil && p.Reset == nil || p.accept(v) {
			if id := rt.QuickID(); !p.store.Push(id, v) {
				p.store.put(id, v)
			}
		}
	})
}

// PutIn is Put without the goroutine look-up. The caller must own m.
func (p *Typed[T]) PutIn(m ftl.Map, v T) {
	rt.InlineDo(func() {
		if p.Keep == nil && p.Reset == nil || p.accept(v) {
			if !p.store.Push(slots.Handle(m).Owner(), v) {
				p.putInSlow(m, v)
			}
		}
	})
}

//go:noinline
func (p *Typed[T]) putInSlow(m ftl.Map, v T) { p.store.put(checkedID(m), v) }

// accept prepares v for the pool, and reports whether to keep it.
func (p *Typed[T]) accept(v T) bool {
	if checking.Load() {
		checkOut(v)
	}
	if p.Keep != nil && !p.Keep(v) {
		p.store.drop()
		return false
	}
	if p.Reset != nil {
		p.Reset(v)
	}
	return true
}

// checkedID returns the caller's id, or panics if m is no longer valid.
func checkedID(m ftl.Map) rt.Quick {
	slots.Handle(m).Map()
	return rt.QuickID()
}

// Stats returns the pool's statistics.
func (p *Typed[T]) Stats() Stats { return p.store.stats() }
