package ftlslog

import (
	"encoding"
	"encoding/json"
	"fmt"
	"log/slog"
	"reflect"
	"time"
)

// Each copy is charged its size and an overhead, which ends cycles and bounds the recursion.
const (
	copyLimit    = 1 << 20
	copyOverhead = 256
)

// A copier copies plain data, which any handler reads without asking the value, and shares all else.
type copier struct {
	spent  int64
	shared bool // it has met something that is not plain data
}

// copyValue returns a value of the same type as v, for a handler that may go by types.
func copyValue(v slog.Value) slog.Value {
	var c copier
	dup := v.Any()
	if c.unshare(reflect.ValueOf(&dup).Elem()); c.spent > copyLimit {
		return v
	}
	return slog.AnyValue(dup)
}

// sameData reports whether a and b are one value, or plain data with equal contents.
// It reads nothing else that they refer to, which a lock may guard.
func sameData(a, b any) bool {
	x, y := reflect.ValueOf(a), reflect.ValueOf(b)
	switch kind := x.Kind(); {
	case reflect.TypeOf(a) != reflect.TypeOf(b):
		return false
	case a == nil, x.Comparable() && a == b,
		(kind == reflect.Map || kind == reflect.Slice && x.Len() == y.Len()) && x.Pointer() == y.Pointer():
		return true
	}
	var c copier
	pair := [2]any{a, b}
	c.unshare(reflect.ValueOf(&pair).Elem())
	return !c.shared && reflect.DeepEqual(pair[0], pair[1])
}

// unshare replaces what v refers to with copies. The memory of v itself is the copier's.
func (c *copier) unshare(v reflect.Value) {
	switch t := v.Type(); {
	case scalar(t) || v.IsZero():
	case formats(t):
		c.shared = true
	case t.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			c.unshare(field)
		}
	case t.Kind() == reflect.Interface && c.admit(v.Elem().Type(), 1):
		v.Set(c.copy(v.Elem()))
	case t.Kind() == reflect.Pointer && c.admit(t.Elem(), 1):
		v.Set(c.copy(v.Elem()).Addr())
	case t.Kind() == reflect.Map && c.admit(t.Elem(), v.Len()):
		dup := reflect.MakeMapWithSize(t, v.Len())
		for key, element := range v.Seq2() {
			dup.SetMapIndex(key, c.copy(element))
		}
		v.Set(dup)
	case t.Kind() == reflect.Slice && c.admit(t.Elem(), v.Len()):
		v.Set(reflect.AppendSlice(reflect.MakeSlice(t, 0, v.Len()), v))
		fallthrough
	case t.Kind() == reflect.Array:
		for i := 0; i < v.Len() && !scalar(t.Elem()); i++ {
			c.unshare(v.Index(i))
		}
	default:
		c.shared = true
	}
}

func (c *copier) copy(v reflect.Value) reflect.Value {
	dup := reflect.New(v.Type()).Elem()
	dup.Set(v)
	c.unshare(dup)
	return dup
}

// admit reports whether n values of type t may be copied, and charges for them.
func (c *copier) admit(t reflect.Type, n int) bool {
	if !plain(t) {
		return false
	}
	c.spent += copyOverhead + int64(min(n, copyLimit))*int64(max(t.Size(), 1))
	return c.spent <= copyLimit
}

// plain reports whether anyone may read the memory of a t. A hidden field that is more than
// a scalar may be a lock, or lead to one, or to something that the original owns.
func plain(t reflect.Type) bool {
	if t.Kind() == reflect.Array {
		return !formats(t) && plain(t.Elem())
	}
	if t.Kind() != reflect.Struct || scalar(t) {
		return true
	}
	for f := range t.Fields() {
		shown := f.Tag.Get("json") != "-" && (f.IsExported() || f.Anonymous && f.Type.Kind() == reflect.Struct)
		if !scalar(f.Type) && (!shown || !plain(f.Type)) {
			return false
		}
	}
	return !formats(t)
}

func scalar(t reflect.Type) bool {
	return t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String || t == reflect.TypeFor[time.Time]()
}

// formats reports whether a t has a method that formats it, and so decides what is read.
func formats(t reflect.Type) bool {
	if t.Kind() != reflect.Pointer {
		t = reflect.PointerTo(t)
	}
	switch reflect.Zero(t).Interface().(type) {
	case error, fmt.Stringer, fmt.Formatter, encoding.TextMarshaler, json.Marshaler, slog.LogValuer:
		return true
	}
	return false
}
