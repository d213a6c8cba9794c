package tiers

import (
	"reflect"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// weight estimates the bytes that v keeps alive: the object that it points to, and the
// arrays and objects that that one's fields point to. It reads nothing but the first,
// since the others may belong to someone else.
func weight[T any](v T) int64 {
	object := reflect.ValueOf(v)
	if object.Kind() == reflect.Pointer {
		object = object.Elem()
	}
	if !object.IsValid() {
		return 0
	}
	return int64(object.Type().Size()) + pointedTo(object)
}

// pointedTo returns the size of what v points to directly.
//
// Each read of the user's memory is of one word, at the offset that its type gives it, and is
// never followed. So it is harmless even if a goroutine still writes there. A v without an
// address is a copy. Giving it one would use a sync.Map, which the race detector sees.
func pointedTo(v reflect.Value) (size int64) {
	switch v.Kind() {
	case reflect.Pointer:
		if v.CanAddr() && quiet.Load((*uintptr)(unsafe.Pointer(v.UnsafeAddr()))) != 0 || !v.CanAddr() && !v.IsNil() {
			size = int64(v.Type().Elem().Size())
		}
	case reflect.Slice:
		if v.CanAddr() {
			const capacity = 2 // the word of a slice's header
			size = int64(quiet.Load(&(*[3]int)(unsafe.Pointer(v.UnsafeAddr()))[capacity]))
		} else {
			size = int64(v.Cap())
		}
		size *= int64(v.Type().Elem().Size())
	case reflect.Struct:
		for i := range v.NumField() {
			size += pointedTo(v.Field(i))
		}
	}
	return size
}
