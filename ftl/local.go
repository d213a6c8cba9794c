package ftl

import (
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A Local is a variable with a separate value in each goroutine and scope.
//
// The zero value is ready to use, as a global or as a struct field. Set the
// fields before the first use, and do not copy a Local after it.
//
// A Local that becomes unreachable gives up its slot. A goroutine that still
// has a value for it releases that value when it ends, or earlier, while it sets
// another Local. A value or an OnRemoval that refers to the Local keeps it
// reachable for as long as the value is set. Until then the value counts as live
// heap, so Remove large values from a short-lived Local when you are done with them.
//
// For a T of more than 128 KiB, use a pointer: the compiler allocates each copy of
// such a value, the result of Get and the argument of Set included.
type Local[T any] struct {
	// Init, if set, makes the value on the first Get in a goroutine or scope.
	// If it panics, the Local stays unset. It may use other Locals.
	Init func() T

	// OnRemoval, if set, runs exactly once for a value that is dropped by Remove,
	// by RemoveAll, or by the end of its goroutine or scope. It does not run for
	// a value that is replaced or borrowed. After a plain goroutine's end it
	// runs on another goroutine. A panic goes to the cleaner's panic handler.
	//
	// Values are released in the reverse of the order in which they were set. So a
	// value that an Init has used is released after the one that the Init made.
	OnRemoval func(T)

	// Inherit makes the value travel with [Capture], and with Go, Start, Run and
	// the wrappers of package fthread. Without Clone the heir borrows the value: it
	// does not run OnRemoval, and does not delay the owner's. So if OnRemoval gives the
	// value back to a pool while an heir may be running, count its users: let Clone
	// add one and return the same value, and let the last OnRemoval give it back.
	Inherit bool

	// Clone, with Inherit, makes a copy that the heir owns. For a Snapshot or a
	// wrapped function it may be called from several goroutines at once.
	Clone func(T) T

	// Name is shown in panics and warnings about the Local, and by internalmap.List.
	Name string

	// NeedsScope makes it a panic to store a value outside a scope, where it would stay for
	// the goroutine's next request or job. That covers Set, SetIn, Swap, Push and a Get
	// that would run Init. With is allowed anywhere. The whole life of a goroutine
	// that package fthread started counts as a scope.
	NeedsScope bool

	// Lasting makes the value the goroutine's, as suits a worker's scratch buffer or cache.
	// Scopes neither hide nor release it, and RemoveAll and Len pass over it. It is released
	// by Remove, or when the goroutine ends, after all other values.
	// With Inherit, Clone or NeedsScope, the first use panics.
	Lasting bool

	// Label makes the value, while there is one, the goroutine's pprof label under Name, which
	// is then required. It shows in goroutine and CPU profiles, and can in tracebacks.
	// A value that is no string is formatted by [fmt.Sprint], once, when it is stored.
	Label bool

	v slots.Var[T]
}

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Local[int]

// Get returns the value. If there is none it stores and returns the result of
// Init, or without Init returns the zero value and stores nothing.
func (l *Local[T]) Get() (v T) {
	// The body assigns the result, since each inlined return is one more variable
	// of type T, and one of over 128 KiB would be allocated.
	rt.InlineDo(func() {
		m := slots.Peek()
		k := l.v.Key()
		if s := m.Home(k); s.Holds(k) {
			v = *slots.Value[T](s, k)
		} else if s := m.Near(k); s != nil {
			v = *slots.Value[T](s, k)
		} else {
			v = l.getSlow(m)
		}
	})
	return
}

// GetIn is Get without the goroutine look-up.
func (l *Local[T]) GetIn(m Map) (v T) {
	rt.InlineDo(func() {
		own, k := slots.Handle(m).Peek(), l.v.Key()
		if s := own.Home(k); s.Holds(k) {
			v = *slots.Value[T](s, k)
		} else if s := own.Near(k); s != nil {
			v = *slots.Value[T](s, k)
		} else {
			v = l.getInSlow(m)
		}
	})
	return
}

//go:noinline
func (l *Local[T]) getInSlow(m Map) T { return l.getSlow(slots.Handle(m).Map()) }

func (l *Local[T]) getSlow(m *slots.Map) (v T) {
	m = m.Find()
	k := l.key()
	if s := m.PeekTable(k).Find(k); s != nil {
		return *slots.Value[T](s, k)
	}
	if l.Init != nil {
		l.bind()
		m = m.Own()
		v = l.v.Initialise(m, l.Init)
		l.v.Set(m, v)
	}
	return v
}

// Lookup returns the value, and whether there is one. It never runs Init.
func (l *Local[T]) Lookup() (v T, ok bool) {
	k := l.key()
	if s := slots.Find().PeekTable(k).Find(k); s != nil {
		return *slots.Value[T](s, k), true
	}
	return v, false
}

// Set stores v, which the goroutine or scope then owns. It runs no OnRemoval for a
// value that it replaces, and allocates nothing if that value was not inherited.
func (l *Local[T]) Set(v T) {
	rt.InlineDo(func() {
		m := slots.Peek()
		k := l.v.Key()
		if s := m.Home(k); s.Writable(k) {
			*slots.Value[T](s, k) = v
			return
		}
		l.setSlow(m, v)
	})
}

// SetIn is Set without the goroutine look-up.
func (l *Local[T]) SetIn(m Map, v T) {
	rt.InlineDo(func() {
		k := l.v.Key()
		if s := slots.Handle(m).Peek().Home(k); s.Writable(k) {
			*slots.Value[T](s, k) = v
			return
		}
		l.setInSlow(m, v)
	})
}

//go:noinline
func (l *Local[T]) setInSlow(m Map, v T) { l.setSlow(slots.Handle(m).Map(), v) }

func (l *Local[T]) setSlow(m *slots.Map, v T) {
	l.bind()
	l.v.Set(m.Own(), v)
}

// Swap stores v, and returns the value that it replaces and whether there was
// one. It runs neither Init nor OnRemoval. To put a value back afterwards use With or Push:
// setting a borrowed value again would give it a second owner.
func (l *Local[T]) Swap(v T) (old T, ok bool) {
	old, ok = l.Lookup()
	l.Set(v)
	return old, ok
}

// Remove unsets the variable and then runs OnRemoval for its value, if it had
// one. The next Get runs Init again.
func (l *Local[T]) Remove() { slots.Find().Remove(l.key()) }

// With binds v while fn runs, and then restores what was there, set or unset,
// however fn ends. It runs no OnRemoval, neither for v nor for a value that fn
// leaves in its place.
//
// If fn is an iterator's body, the loop that it yields to sees v as well, since that
// runs on the same goroutine. Call yield outside With.
func (l *Local[T]) With(v T, fn func()) {
	l.bind()
	l.v.With(slots.Current(), v, fn)
}

// Push is With for hooks that come in pairs, such as the start and the end of a span. It
// binds v until pop is called, or else until the goroutine or scope ends.
//
// Call pop once, on the same goroutine and in the same scope, and after the end of any later
// Push or With of this Local. Any other call panics, and changes nothing.
func (l *Local[T]) Push(v T) (pop func()) {
	l.bind()
	return l.v.Push(slots.Current(), v)
}

// key returns the key of l, for a call that stores nothing. It is zero if l needs none yet.
func (l *Local[T]) key() slots.Key {
	return rt.InlineInner(func() slots.Key {
		k := l.v.Key()
		if k == 0 && (l.Lasting || l.Label) { // to check the options
			l.bindSlow()
			k = l.v.Key()
		}
		return k
	})
}

func (l *Local[T]) bind() {
	rt.InlineInnerDo(func() {
		if l.v.Key() == 0 {
			l.bindSlow()
		}
	})
}

func (l *Local[T]) bindSlow() {
	l.v.Bind(slots.Options[T]{
		Name: l.Name, Release: l.OnRemoval, Inherit: l.Inherit, Clone: l.Clone,
		Lasting: l.Lasting, NeedsScope: l.NeedsScope, Label: l.Label,
	})
}
