package tiers

import "reflect"

// weight estimates the bytes that v keeps alive: the object that it points to, and the
// arrays and objects that that one's fields point to. It reads nothing but the first,
// since the others may belong to someone else.
func weight[T any](v T) int64 {
	object := reflect.Indirect(reflect.ValueOf(v))
	if !object.IsValid() {
		return 0
	}
	return int64(object.Type().Size()) + pointedTo(object)
}

// pointedTo returns the size of what v points to directly. Each read is of one word, which is
// never followed. So it is harmless even if a goroutine still writes there.
func pointedTo(v reflect.Value) (size int64) {
	switch v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			size = int64(v.Type().Elem().Size())
		}
	case reflect.Slice:
		size = int64(v.Cap()) * int64(v.Type().Elem().Size())
	case reflect.Struct:
		for i := range v.NumField() {
			size += pointedTo(v.Field(i))
		}
	}
	return size
}
