// Package gls has the API and the behaviour of github.com/jtolds/gls v4.20.0, on fastlocal's
// storage. One line in the main module's go.mod moves a program and all its dependencies to it:
//
//	replace github.com/jtolds/gls => ../fastlocal/compat/jtolds
//
// The values of every [ContextManager] are then held by an inheritable ftl.Local. So they travel
// through package fthread as they do through [Go], which passes on other inheritable Locals too.
//
// New code should use packages ftl and fthread.
package gls

import (
	"maps"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// Values maps keys to their values.
type Values map[any]any

// A ContextKey is a key that no other package can collide with. [GenSym] makes one.
type ContextKey struct{ id uint64 }

var lastKey atomic.Uint64

// GenSym returns a key that differs from all others.
func GenSym() ContextKey { return ContextKey{lastKey.Add(1)} }

// A ContextManager binds values to keys for the time of a call. Each has keys of its own.
type ContextManager struct {
	unregistered atomic.Bool
}

// NewContextManager returns a manager that has no values.
func NewContextManager() *ContextManager { return new(ContextManager) }

// Unregister stops [Go] from passing on the values of m. Goroutines that have them keep them.
func (m *ContextManager) Unregister() { m.unregistered.Store(true) }

// A binding is a list of the managers that have values. It never changes, so heirs share it.
// It has each manager once, or else a chain of heirs that each set a value would grow it for ever.
type binding struct {
	manager *ContextManager
	values  Values
	next    *binding
}

var bound = ftl.Local[*binding]{Name: "jtolds/gls values", Inherit: true}

func (b *binding) valuesOf(m *ContextManager) Values {
	for ; b != nil; b = b.next {
		if b.manager == m {
			return b.values
		}
	}
	return nil
}

// without returns the list without the managers that match.
func (b *binding) without(match func(*ContextManager) bool) *binding {
	if b == nil {
		return nil
	}
	switch rest := b.next.without(match); {
	case match(b.manager):
		return rest
	case rest == b.next:
		return b
	default:
		return &binding{b.manager, b.values, rest}
	}
}

// SetValues runs call with values added to those that m has on this goroutine. However call
// ends, the earlier values return. It takes time in proportion to the old and the new values.
func (m *ContextManager) SetValues(values Values, call func()) {
	if len(values) == 0 {
		call()
		return
	}
	outer := bound.Get()
	merged := make(Values)
	maps.Copy(merged, outer.valuesOf(m))
	maps.Copy(merged, values)
	inner := &binding{m, merged, outer.without(func(other *ContextManager) bool { return other == m })}
	EnsureGoroutineId(func(uint) { bound.With(inner, call) })
}

// GetValue returns the value for key of the innermost call of SetValues that has one, on this
// goroutine or on one that it inherited from. If there is none, ok is false.
func (m *ContextManager) GetValue(key any) (value any, ok bool) {
	if values := bound.Get().valuesOf(m); values != nil {
		value, ok = values[key]
	}
	return value, ok
}

// Go runs cb on a new goroutine that has the caller's values, and its inheritable Locals.
// A panic in cb ends the process, as with a go statement.
func Go(cb func()) {
	all := bound.Get()
	if all == nil || cb == nil {
		fthread.Go(cb)
		return
	}
	registered := all.without(func(m *ContextManager) bool { return m.unregistered.Load() })
	fthread.Go(func() {
		if registered != all {
			bound.Set(registered)
		}
		if registered == nil {
			cb()
		} else {
			EnsureGoroutineId(func(uint) { cb() })
		}
	})
}
