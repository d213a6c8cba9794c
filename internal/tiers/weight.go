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
	boxed := reflect.ValueOf(v)
	switch {
	case !boxed.IsValid():
		return 0
	case boxed.Kind() != reflect.Pointer:
		object := reflect.New(boxed.Type())
		object.Elem().Set(boxed)
		boxed = object
	case boxed.IsNil():
		return 0
	}
	t := boxed.Type().Elem()
	return int64(t.Size()) + pointedTo(t, boxed.UnsafePointer())
}

// pointedTo returns the size of what the value of type t at p points to directly.
//
// Each read is of one word, at the offset that t gives it, and is never followed. So it
// is harmless even if the object's user has a goroutine that still writes there.
func pointedTo(t reflect.Type, p unsafe.Pointer) (size int64) {
	switch t.Kind() {
	case reflect.Pointer:
		if quiet.Load((*uintptr)(p)) != 0 {
			size = int64(t.Elem().Size())
		}
	case reflect.Slice:
		const capacity = 2 // the word of a slice's header
		size = int64(quiet.Load(&(*[3]int)(p)[capacity])) * int64(t.Elem().Size())
	case reflect.Struct:
		for i := range t.NumField() {
			if f := t.Field(i); f.Type.Size() > 0 {
				size += pointedTo(f.Type, unsafe.Add(p, f.Offset))
			}
		}
	}
	return size
}
