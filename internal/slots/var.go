package slots

import (
	"runtime"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// A Var is the identity of a variable of type T. Its zero value has no key
// yet, and is unset in every table.
type Var[T any] struct {
	key     quiet.Uint64 // a Key; storing it publishes binding
	binding *binding[T]
}

// A binding is the object whose cleanup frees a Var's index. Only the Var points to it.
// The Var itself will not do: it may be overwritten inside an allocation that lives on, and
// the runtime keeps all the cleanups of one allocation in a list.
type binding[T any] struct {
	self  *Var[T] // detects copies
	key   Key
	hooks *hooks
}

// Key returns v's key, or zero before Bind.
func (v *Var[T]) Key() Key { return Key(v.key.Load()) }

// Bind gives v a key unless it has one. The key's index is reclaimed when v
// becomes unreachable or is overwritten.
func (v *Var[T]) Bind(o Options[T]) {
	h := newHooks(o)
	defer PaceCleanups()
	p := indexes.lock()
	defer indexes.unlock(&p)
	if v.Key() != 0 {
		return
	}
	k := p.newKey(placement[T]() | o.flags())
	b := quiet.New(binding[T]{v, k, h})
	runtime.AddCleanup(b, freeKey, k)
	if o.Hidden {
		hiddenKeys = append(hiddenKeys, k)
	}
	quiet.Store(&v.binding, b)
	v.key.Store(uint64(k))
}

// Load returns v's value in t.
func (v *Var[T]) Load(t *Table) (value T, ok bool) {
	k := v.Key()
	if s := t.Find(k); s != nil {
		return *Value[T](s, k), true
	}
	return value, false
}

// Initialise returns init(), for a Set that follows. It panics instead if that would,
// or if v is being initialised already.
//
//go:norace
func (v *Var[T]) Initialise(m *Map, init func() T) T {
	b := v.binding
	m.checkScope(b.key, b.hooks)
	for s := m.inits; s != nil; s = s.outer {
		if s.key == b.key {
			panic("ftl: in " + b.hooks.String() + ", Init needs that Local's own value, directly or through another Init")
		}
	}
	m.inits = &initStack{b.key, m.inits}
	defer m.endInit()
	return init()
}

// initStack lists the variables whose initialiser is running, innermost first.
type initStack struct {
	key   Key
	outer *initStack
}

//go:norace
func (m *Map) endInit() {
	m.inits = m.inits.outer
	m.order()
}

// checkScope panics unless the variable k, whose hooks are h, may be given a value in m.
func (m *Map) checkScope(k Key, h *hooks) {
	if k&keyNeedsScope != 0 && !m.scoped {
		h.refuseUnscoped()
	}
}

func (h *hooks) refuseUnscoped() {
	panic("ftl: " + h.String() + " has NeedsScope, and was given a value outside any scope, where the " +
		"goroutine's next request or job would see it; run each one in a scope, with ftlhttp.Install, " +
		"ftlgrpc's interceptors or fthread.RunDetached, or bind the value with With")
}

// Remove unsets k in m, and then releases its value.
func (m *Map) Remove(k Key) {
	s := m.PeekTable(k).Take(k)
	if s.key&keyLabel != 0 {
		m.relabel()
	}
	s.release()
}

// Set gives m, which is the caller's, a value of v to own. v is bound.
//
//go:norace
func (v *Var[T]) Set(m *Map, value T) {
	b := v.binding
	k := b.key
	m.checkScope(k, b.hooks)
	// A scope's first values need no search, growth or purge: with its home free, k is unset.
	if s := m.Home(k); s.key == 0 && m.used < inlineSlots && k&(keyBoxed|keyLasting) == 0 && b.self == v {
		m.used++
		s.prepare(k, b.hooks)
		s.key = k
		*Value[T](s, k) = value
		if k&keyReleases != 0 {
			m.promote(s)
		}
		if k&keyLabel != 0 {
			s.key &^= keyPrivate
		}
	} else {
		v.store(m.table(k), value, setOwned)
	}
	if k&keyLabel != 0 {
		b.label(m, value)
	}
}

// Store is Set for a variable of the library's own, in any table. Unless owned, the
// value gets no release.
func (v *Var[T]) Store(t *Table, value T, owned bool) {
	how := setBorrowed
	if owned {
		how = setOwned
	}
	v.store(t, value, how)
}

// A mode says how a value is stored.
type mode uint8

const (
	setOwned     mode = iota
	setBorrowed       // dropping it calls for no release
	restoreOwned      // it returns to the slot, and to its place in the order of release
)

// store sets the value in t of v, which is bound. It releases nothing that it
// replaces, but may release the values of unreachable variables.
//
//go:norace
func (v *Var[T]) store(t *Table, value T, how mode) {
	b := v.binding
	if b.self != v {
		panic("fastlocal: " + b.hooks.String() + " was copied after its first use")
	}
	k := b.key
	s := t.Find(k)
	added := s == nil
	if added {
		if t.full() {
			t.resize(2 * t.size())
		}
		s = t.claim(k)
		s.prepare(k, b.hooks)
	}
	if how == setBorrowed {
		k &^= keyOwned
	}
	*writable[T](s, k) = value
	if how != setBorrowed && k&(keyReleases|keyLabel) != 0 {
		t.settle(s, how)
	}
	if added && t.used > inlineSlots {
		t.purge()
	}
}

// settle does the books for s, which has been given a value to own.
//
//go:norace
func (t *Table) settle(s *Slot, how mode) {
	if s.key&keyReleases != 0 && (how == setOwned || !t.isRanked(s)) {
		t.unrank(s)
		t.promote(s)
	}
	if s.key&keyLabel != 0 || how == restoreOwned {
		s.key &^= keyPrivate
	}
}
