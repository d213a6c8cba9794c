package slots

import (
	"reflect"
	"runtime"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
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
	p := indexes.lock()
	defer indexes.unlock(&p)
	if v.Key() != 0 {
		return
	}
	k := p.newKey(placement[T]() | o.flags())
	b := quiet.New(binding[T]{v, k, quiet.New[hooks](quiet.New(o))})
	runtime.AddCleanup(b, freeKey, k)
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

// Store sets the value in t of v, which is bound. It releases nothing that it
// replaces, but may release the values of unreachable variables.
//
//go:norace
func (v *Var[T]) Store(t *Table, value T, owned bool) {
	b := v.binding
	if b.self != v {
		panic("fastlocal: a goroutine-local variable was copied after its first use")
	}
	k := b.key
	// A scope's first values need no search, growth or purge: with its home free, k is unset.
	if s := t.Home(k); s.key == 0 && t.used < inlineSlots && owned && k&keyBoxed == 0 {
		t.used++
		s.prepare(k, b.hooks)
		s.key = k
		*Value[T](s, k) = value
		return
	}
	s := t.Find(k)
	added := s == nil
	if added {
		if t.full() {
			t.resize(2 * t.size())
		}
		s = t.claim(k)
		s.prepare(k, b.hooks)
	}
	if !owned {
		k &^= keyOwned
	}
	*writable[T](s, k) = value
	if added && t.used > inlineSlots {
		t.purge()
	}
}

// With stores value as borrowed while fn runs, and then restores what t had, set or unset.
func (v *Var[T]) With(t *Table, value T, fn func()) {
	b := v.binding
	if s := t.Find(b.key); s != nil {
		defer v.restore(b, t, *Value[T](s, b.key), s.Owned())
	} else {
		defer t.Take(b.key)
	}
	v.Store(t, value, false)
	fn()
	rt.RaceRelease(t) // as in Map.order, for what fn has done
}

// restore is Store under b, the binding that v had. If v has been overwritten since, the
// value goes back under the old key, and is released as that of any dead variable.
func (v *Var[T]) restore(b *binding[T], t *Table, value T, owned bool) {
	if v.binding != b {
		v = new(Var[T])
		v.binding = &binding[T]{v, b.key, b.hooks}
	}
	v.Store(t, value, owned)
}

// Options say what happens to a variable's values. Each is optional.
type Options[T any] struct {
	Release func(T)   // called for an owned value that is dropped
	Inherit bool      // values go to heirs
	Clone   func(T) T // with Inherit, makes a value for the heir to own
}

func (o *Options[T]) flags() (k Key) {
	if o.Release != nil {
		k |= keyReleases
	}
	if o.Inherit {
		k |= keyInherits
	}
	if o.Inherit && o.Clone != nil {
		k |= keyClones
	}
	return k
}

// hooks are a variable's Options with the type erased. They hang off the slot
// and do not lead back to the Var, so that a value does not keep its variable
// alive, and can still be released when the variable is gone.
type hooks interface {
	release(Slot)
	clone(Slot) Slot // for a borrowed slot, returns one that owns a clone
	rebox(Slot) Slot // for a slot that sharesBox, returns one with a box of its own
	typeOf(Slot) reflect.Type
}

func (o *Options[T]) release(s Slot) { o.Release(*Value[T](&s, s.key)) }

func (o *Options[T]) clone(s Slot) Slot {
	v := o.Clone(*Value[T](&s, s.key))
	*writable[T](&s, s.key|keyOwned) = v
	return s
}

func (*Options[T]) rebox(s Slot) Slot {
	shared := (*T)(s.ptr)
	*writable[T](&s, s.key) = *shared
	return s
}

func (*Options[T]) typeOf(s Slot) reflect.Type {
	t := reflect.TypeFor[T]()
	if t.Kind() == reflect.Interface {
		if v := any(*Value[T](&s, s.key)); v != nil {
			return reflect.TypeOf(v)
		}
	}
	return t
}
