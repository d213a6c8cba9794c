package slots

import (
	"reflect"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

const (
	wordSize = unsafe.Sizeof(uintptr(0))
	slotSize = 1 << flagBits
)

// A Slot holds one variable's value. It is unset when key is zero, and then
// all of it is zero.
//
// Pointers, strings and scalars of up to 8 bytes are stored in the slot.
// Any other value is in a box, which later values overwrite.
type Slot struct {
	_     [slotSize - 16 - 2*wordSize]byte // pads to slotSize on 32-bit machines
	key   Key
	ptr   unsafe.Pointer
	word  uint64
	hooks *hooks
}

// Holds reports whether s holds a value of the variable k.
func (s *Slot) Holds(k Key) bool { return s.key|keyOwned == k }

// Owns reports whether s holds a value of the variable k that is not borrowed.
func (s *Slot) Owns(k Key) bool { return s.key == k|keyOwned }

// Owned reports whether dropping s's value calls for its release.
func (s *Slot) Owned() bool { return s.key&keyOwned != 0 }

func (s *Slot) needsRelease() bool { return s.Owned() && s.hooks != nil && s.hooks.releases }

// Value returns the address of the value in s, which Holds k, the key of a
// Var[T]. It is valid until a slot is added to, or removed from, s's table.
//
// placement chose k's flags for T, so the collector finds a pointer in ptr and
// none in word. The comparisons of sizes are constant, and fold away.
func Value[T any](s *Slot, k Key) *T {
	var v T
	if unsafe.Sizeof(v) > 2*8 || unsafe.Sizeof(v) > wordSize && k&keyBoxed != 0 {
		return (*T)(s.ptr)
	}
	return (*T)(unsafe.Add(unsafe.Pointer(&s.ptr), k&keyScalar))
}

// newSlot returns a slot that holds v under k.
func newSlot[T any](k Key, h *hooks, v T) Slot {
	s := Slot{key: k, hooks: h}
	if k&keyBoxed != 0 {
		s.ptr = unsafe.Pointer(new(T))
	}
	*Value[T](&s, k) = v
	return s
}

// placement returns the key flags that say where a slot keeps a T.
func placement[T any]() Key {
	switch t := reflect.TypeFor[T](); {
	case t.Size() <= 8 && !hasPointers(t):
		return keyScalar
	case t.Size() == wordSize, t.Kind() == reflect.String:
		return 0
	default:
		return keyBoxed
	}
}

func hasPointers(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return t.Len() > 0 && hasPointers(t.Elem())
	case reflect.Struct:
		for i := range t.NumField() {
			if hasPointers(t.Field(i).Type) {
				return true
			}
		}
		return false
	case reflect.Chan, reflect.Func, reflect.Interface, reflect.Map,
		reflect.Pointer, reflect.Slice, reflect.String, reflect.UnsafePointer:
		return true
	default:
		return false
	}
}

// hooks are a variable's Options with the type erased. They hang off the slot
// and do not lead back to the Var, so that a value does not keep its variable
// alive, and can still be released when the variable is gone.
type hooks struct {
	releases, inherits bool
	typed
}

type typed interface {
	release(Slot)
	inherit(Slot) Slot // returns the heir's slot, which shares no box
}

func newHooks[T any](o Options[T]) *hooks {
	if o.Release == nil && !o.Inherit {
		return nil
	}
	return immutable(hooks{o.Release != nil, o.Inherit, immutable(o)})
}

func (o *Options[T]) release(s Slot) { o.Release(quiet.Load(Value[T](&s, s.key))) }

func (o *Options[T]) inherit(s Slot) Slot {
	v := *Value[T](&s, s.key)
	if o.Clone == nil {
		return newSlot(s.key&^keyOwned, s.hooks, v)
	}
	return newSlot(s.key|keyOwned, s.hooks, o.Clone(v))
}
