package recycler

import (
	"bytes"
	"fmt"
	"reflect"
	"sync"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
)

// tagKey is the key of the struct tag that makes a field's target part of a pooled object.
const tagKey = "recycler"

var (
	bufferType   = reflect.TypeFor[bytes.Buffer]()
	syncPoolType = reflect.TypeFor[sync.Pool]() // the runtime writes to one at each collection
)

// ownedMemory returns the memory that a Put of object gives up.
func ownedMemory(object any) [][]byte {
	var w walk
	switch v := reflect.ValueOf(object); v.Kind() {
	case reflect.Pointer, reflect.Slice:
		w.follow(v)
	case reflect.Struct, reflect.Array:
		w.contents(v) // a copy, so only what it points to can count
	}
	return w.memory
}

type walk struct {
	memory [][]byte
	seen   map[quarantine.ID]bool // owned fields may form a cycle
}

// add takes the size bytes at p, which are those of a live Go value. They are only hashed
// and shown to the race detector, so it does not matter that some may be pointers.
func (w *walk) add(p unsafe.Pointer, size uintptr) {
	if size > 0 {
		w.memory = append(w.memory, unsafe.Slice((*byte)(p), size))
	}
}

// follow adds the target of a pointer or slice.
func (w *walk) follow(v reflect.Value) {
	id := quarantine.ID{Type: v.Type(), Addr: v.UnsafePointer()}
	if v.IsNil() || w.seen[id] {
		return
	}
	if w.seen == nil {
		w.seen = make(map[quarantine.ID]bool)
	}
	w.seen[id] = true
	switch elem := v.Type().Elem(); {
	case v.Kind() == reflect.Pointer:
		if w.contents(v.Elem()); elem.Kind() == reflect.Slice {
			w.follow(v.Elem())
		}
	case plain(elem):
		w.add(id.Addr, uintptr(v.Cap())*elem.Size())
	default:
		w.elements(v.Slice(0, v.Cap()))
	}
}

func (w *walk) elements(v reflect.Value) {
	for i := range v.Len() {
		w.contents(v.Index(i))
	}
}

// contents adds v itself, if it has an address, and what it owns.
func (w *walk) contents(v reflect.Value) {
	switch t := v.Type(); {
	case t == syncPoolType:
	case plain(t):
		if v.CanAddr() {
			w.add(unsafe.Pointer(v.UnsafeAddr()), t.Size()) // Addr may use a sync.Map, which orders its users
		}
	case t.Kind() == reflect.Array:
		w.elements(v)
	default:
		for i := range t.NumField() {
			w.contents(v.Field(i))
			if owns(t, t.Field(i)) {
				w.follow(v.Field(i))
			}
		}
	}
}

// plain reports whether a value of type t is one piece of memory that owns no other.
func plain(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return plain(t.Elem())
	case reflect.Struct:
		for f := range t.Fields() {
			if owns(t, f) || !plain(f.Type) {
				return false
			}
		}
	}
	return t != syncPoolType
}

// owns reports whether the target of field f belongs to the struct of type t.
func owns(t reflect.Type, f reflect.StructField) bool {
	kind := f.Type.Kind()
	tag, tagged := f.Tag.Lookup(tagKey)
	if tagged && (tag != "owned" || kind != reflect.Pointer && kind != reflect.Slice) {
		panic(fmt.Sprintf("recycler: field %s of %v has the tag `%s:%q`; the only one is \"owned\", on a pointer or a slice", f.Name, t, tagKey, tag))
	}
	return tagged || t == bufferType && kind == reflect.Slice
}
