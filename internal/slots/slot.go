package slots

import (
	"reflect"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

const (
	wordSize = unsafe.Sizeof(uintptr(0))
	slotSize = 1 << flagBits
)

// A Slot holds one variable's value. It is unset when key is zero, and then
// all of it is zero.
//
// A value that is too large for the slot is in a box, which later values overwrite.
// The collector follows ptr and last but not word, so each kind of value has its place:
//
//	            ptr     word    last
//	pointer     value           hooks
//	string      bytes   length  hooks
//	boxed       box             hooks
//	scalar      hooks   value
//	interface   hooks   type    data
//
// The collector does not follow an interface's type word anywhere else either.
type Slot struct {
	paddedKey
	ptr  unsafe.Pointer
	word uint64
	last unsafe.Pointer
}

// paddedKey is one field of a Slot, since the compiler keeps at most four in registers.
type paddedKey struct {
	_   [slotSize - 16 - 2*wordSize]byte // pads to slotSize on 32-bit machines
	key Key
}

// Holds reports whether s holds a value of the variable k.
func (s *Slot) Holds(k Key) bool { return s.key|keyState == k }

// Writable reports whether s holds a value of the variable k that a fast path may overwrite:
// keyState says which. Race builds leave all writes to Var.Store; Table says why.
func (s *Slot) Writable(k Key) bool { return !rt.Race && s.key == k|keyOwned }

// Owned reports whether dropping s's value calls for its release.
func (s *Slot) Owned() bool { return s.key&keyOwned != 0 }

func (s *Slot) needsRelease() bool { return s.key&(keyOwned|keyReleases) == keyOwned|keyReleases }

// sharesBox reports whether s's value is in a box that it must not write.
func (s *Slot) sharesBox() bool { return s.key&(keyBoxed|keyState) == keyBoxed }

func (s *Slot) hooks() *hooks {
	if s.key&keyOffset != 0 {
		return (*hooks)(s.ptr)
	}
	return (*hooks)(s.last)
}

// prepare makes the unset s a slot of the variable k, with no box yet.
//
//go:norace
func (s *Slot) prepare(k Key, h *hooks) {
	s.key = k &^ keyState
	s.setHooks(h)
}

//go:norace
func (s *Slot) setHooks(h *hooks) {
	if s.key&keyOffset != 0 {
		s.ptr = unsafe.Pointer(h)
	} else {
		s.last = unsafe.Pointer(h)
	}
}

// Value returns the address of the value in s, which Holds k, the key of a
// Var[T]. It is valid until a slot is added to, or removed from, s's table, and may be
// written only if s is Writable.
//
// placement chose k's flags for T. The comparisons of sizes are constant, and fold away.
func Value[T any](s *Slot, k Key) (p *T) {
	if unsafe.Sizeof(*p) > 2*8 || unsafe.Sizeof(*p) > wordSize && k&keyBoxed != 0 {
		return (*T)(s.ptr)
	}
	return (*T)(unsafe.Add(unsafe.Pointer(&s.ptr), k&keyOffset))
}

// Interface is Value for a Var[any].
func Interface(s *Slot) *any { return Value[any](s, keyInterface) }

// writable gives s the key k, which differs from its own at most in state, and
// returns where its next value goes.
//
//go:norace
func writable[T any](s *Slot, k Key) *T {
	if s.sharesBox() {
		s.ptr = unsafe.Pointer(new(T))
	}
	s.key = k | keyPrivate
	return Value[T](s, k)
}

// placement returns the key flags that say where a slot keeps a T.
func placement[T any]() Key {
	switch t := reflect.TypeFor[T](); {
	case t.Size() <= 8 && !hasPointers(t):
		return keyScalar
	case t.Kind() == reflect.Interface:
		return keyInterface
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
