package watch

import (
	"bytes"
	"reflect"
)

// A layout says which of a type's bytes are watched, and where it may point to more that it owns.
type layout struct {
	typ    reflect.Type
	holes  []span // the bytes that are not watched, in order
	refs   []ref
	locked bool  // it has a mutex, so a stale holder may lock it and look at any field
	locks  []ref // those of its mutexes, and pointers to them, that are the standard library's
}

type span struct{ start, end uintptr }

// A ref is a field that is a slice, a pointer or a mutex.
type ref struct {
	offset uintptr
	typ    reflect.Type
	owned  bool // by its tag, or as the array of a bytes.Buffer; otherwise only if [walk.owns] says so
}

// layoutOf is a variable so that poolcheck can put a cache in front of it.
var layoutOf = newLayout

func newLayout(t reflect.Type) *layout {
	l := &layout{typ: t}
	l.add(t, 0)
	return l
}

//go:norace
func (l *layout) plain() bool { return len(l.holes) == 0 && len(l.refs) == 0 }

// add lays out a t at offset.
func (l *layout) add(t reflect.Type, offset uintptr) {
	switch pkg, name := t.PkgPath(), t.String(); {
	case name == "sync.Mutex" || name == "sync.RWMutex" || name == "*sync.Mutex" || name == "*sync.RWMutex":
		if l.locked = true; pkg == "sync" || t.Kind() == reflect.Pointer && t.Elem().PkgPath() == "sync" {
			l.locks = append(l.locks, ref{offset: offset, typ: t})
		}
		fallthrough
	case pkg == "sync" || pkg == "sync/atomic" || name == "*sync.Cond" || name == "time.Timer" || name == "time.Ticker":
		l.holes = append(l.holes, span{offset, offset + t.Size()})
	case t.Kind() == reflect.Array && !newLayout(t.Elem()).plain():
		for i := range uintptr(t.Len()) {
			l.add(t.Elem(), offset+i*t.Elem().Size())
		}
	case t.Kind() == reflect.Struct:
		for i := range t.NumField() {
			l.addField(t, t.Field(i), offset)
		}
	}
}

func (l *layout) addField(t reflect.Type, f reflect.StructField, offset uintptr) {
	offset += f.Offset
	slice := f.Type.Kind() == reflect.Slice
	switch tag, tagged := f.Tag.Lookup("recycler"); {
	case tag == "-":
		l.holes = append(l.holes, span{offset, offset + f.Type.Size()})
	case tagged && (tag != "owned" || !slice && f.Type.Kind() != reflect.Pointer):
		panic("recycler: field " + f.Name + " of " + t.String() + " has the tag `" + string(f.Tag) + "`; want \"-\", or \"owned\" on a pointer or a slice")
	case tagged || slice || f.Type == reflect.TypeFor[*bytes.Buffer]():
		l.refs = append(l.refs, ref{offset, f.Type, tagged || t == reflect.TypeFor[bytes.Buffer]()})
	default:
		l.add(f.Type, offset)
	}
}
