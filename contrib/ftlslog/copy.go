package ftlslog

import (
	"log/slog"
	"reflect"
)

// copyValue is the freezer that keeps a value's type.
func copyValue(v slog.Value) slog.Value {
	if v.Kind() != slog.KindAny {
		return v
	}
	return slog.AnyValue(make(copier).copy(reflect.ValueOf(v.Any())).Interface())
}

// A copier remembers the pointers, maps and slices that it has copied, so that cycles end.
type copier map[reference]reflect.Value

type reference struct {
	t       reflect.Type
	address uintptr // of heap memory, which the original keeps alive
	length  int
}

// copy returns a value that shares with v only what is not ours to read or to copy.
func (c copier) copy(v reflect.Value) reflect.Value {
	t := v.Type()
	if v.IsZero() || t.Implements(reflect.TypeFor[error]()) { // errors are compared by identity
		return v
	}
	switch t.Kind() {
	case reflect.Interface:
		return c.copy(v.Elem())
	case reflect.Struct, reflect.Array:
		if holdsLock(t) {
			return v
		}
		dup := reflect.New(t).Elem()
		dup.Set(v)
		c.unshare(dup)
		return dup
	case reflect.Pointer, reflect.Map, reflect.Slice:
		return c.copyReferent(v)
	}
	return v
}

func (c copier) copyReferent(v reflect.Value) reflect.Value {
	t := v.Type()
	key := reference{t: t, address: v.Pointer()}
	if t.Kind() == reflect.Slice {
		key.length = v.Len()
	}
	if dup, ok := c[key]; ok {
		return dup
	}
	switch {
	case holdsLock(t.Elem()) || t.Kind() == reflect.Pointer && opaque(t.Elem()):
		return v
	case t.Kind() == reflect.Pointer:
		c[key] = reflect.New(t.Elem()).Convert(t)
		c[key].Elem().Set(c.copy(v.Elem()))
	case t.Kind() == reflect.Slice:
		c[key] = reflect.MakeSlice(t, v.Len(), v.Len())
		reflect.Copy(c[key], v)
		c.unshare(c[key])
	default:
		c[key] = reflect.MakeMapWithSize(t, v.Len())
		for k, element := range v.Seq2() {
			c[key].SetMapIndex(k, c.copy(element))
		}
	}
	return c[key]
}

// unshare replaces the elements or the exported fields of a shallow copy with copies.
func (c copier) unshare(v reflect.Value) {
	if v.Kind() != reflect.Struct {
		for i := 0; i < v.Len() && !scalar(v.Type().Elem()); i++ {
			v.Index(i).Set(c.copy(v.Index(i)))
		}
		return
	}
	for field, value := range v.Fields() {
		switch {
		case field.Tag.Get("json") == "-": // the handler may never read it
		case field.IsExported():
			value.Set(c.copy(value))
		case field.Anonymous && value.Kind() == reflect.Struct:
			c.unshare(value)
		}
	}
}

func scalar(t reflect.Type) bool { return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String }

// opaque reports whether t is a struct that exports no field and is more than scalars.
// A copy would be incomplete, and its address may matter, as a time.Location's does.
func opaque(t reflect.Type) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	complete := true
	for _, field := range reflect.VisibleFields(t) {
		if field.IsExported() {
			return false
		}
		complete = complete && scalar(field.Type)
	}
	return !complete
}

// holdsLock reports whether t has a lock or an atomic in it. Other goroutines may
// then be changing it, and only its own methods can read it safely.
func holdsLock(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return holdsLock(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if holdsLock(field.Type) || field.Type.Kind() == reflect.Pointer && synchronises(field.Type.Elem()) {
				return true
			}
		}
	}
	return synchronises(t)
}

func synchronises(t reflect.Type) bool { return t.PkgPath() == "sync" || t.PkgPath() == "sync/atomic" }
