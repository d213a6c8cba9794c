// Package watch decides what memory a Put gives up, and words what is found. Check mode imports
// it, and poolcheck compiles it into the standard library, below package os. So it imports
// neither os nor fmt nor any of this module, and uses no sync.Pool.
//
// Whatever reads an object or shared state is marked norace, since nothing orders those reads.
package watch

import (
	"bytes"
	"reflect"
	"unsafe"
)

// An ID tells objects apart. The type separates a struct from its first field.
// The pointer is never followed; it keeps the address from being reused.
// Objects whose Addr is nil are all different.
type ID struct {
	Type reflect.Type
	Addr unsafe.Pointer
}

// Identify returns an ID whose Addr is nil unless object is a pointer, slice, map or channel
// that can be told from others, and is not ignored. A pointer to a slice goes by the array,
// which may be put again behind another pointer.
//
//go:norace
func Identify(object any) ID {
	v, id := reflect.ValueOf(object), ID{Type: reflect.TypeOf(object)}
	switch kind := v.Kind(); {
	case Ignored(id.Type):
	case kind == reflect.Map || kind == reflect.Chan:
		id.Addr = v.UnsafePointer()
	case (kind == reflect.Pointer || kind == reflect.Slice && v.Cap() > 0) && id.Type.Elem().Size() > 0: // those without a size may share an address
		id.Addr = v.UnsafePointer()
		if elem := id.Type.Elem(); kind == reflect.Pointer && id.Addr != nil && elem.Kind() == reflect.Slice {
			if array, size := target(id.Addr, elem); size > 0 {
				id.Addr = array
			}
		}
	}
	return id
}

type walk struct {
	fresh  func(base uintptr) bool
	memory [][]byte
	seen   map[ID]bool // owned fields may form a cycle
}

// Owned returns the memory that a Put of object gives up, which is only to be hashed and shown to the race
// detector. For the result of New, and otherwise nil, fresh tells which allocations New may have made.
//
// A struct with a mutex is left out, since comparing cannot tell who took the lock. Under poolcheck it
// comes first instead, followed by its mutexes, each as an empty slice whose capacity is its size.
//
//go:norace
func Owned(object any, fresh func(base uintptr) bool) [][]byte {
	w, t := walk{fresh: fresh, seen: map[ID]bool{}}, reflect.TypeOf(object)
	if Ignored(t) {
		return nil
	}
	// An interface's second word is the value if that is one pointer, and otherwise points to it.
	p := unsafe.Pointer(&(*[2]unsafe.Pointer)(unsafe.Pointer(&object))[1])
	if t.Size() > unsafe.Sizeof(p) {
		p = *(*unsafe.Pointer)(p)
	}
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice:
		w.follow(p, t, t.Kind() == reflect.Pointer)
	case reflect.Struct, reflect.Array:
		w.refs(p, layoutOf(t), true) // a copy, so only what it points to can count
	}
	return w.memory
}

// target returns what the slice or pointer of type t at p points to, up to the capacity.
//
//go:norace
func target(p unsafe.Pointer, t reflect.Type) (_ unsafe.Pointer, size uintptr) {
	if size = t.Elem().Size(); t.Kind() == reflect.Slice {
		size *= uintptr(cap(*(*[]byte)(p)))
	}
	return *(*unsafe.Pointer)(p), size
}

// follow adds the target of the slice or pointer of type t at p.
//
//go:norace
func (w *walk) follow(p unsafe.Pointer, t reflect.Type, top bool) {
	p, size := target(p, t)
	if p == nil || size == 0 || w.seen[ID{t, p}] {
		return
	}
	l := layoutOf(t.Elem())
	if l.plain() {
		w.add(p, span{0, size})
	} else if !top {
		w.seen[ID{t, p}] = true
	}
	for at := uintptr(0); at < size && !l.plain(); at += l.typ.Size() {
		guarded := top && t.Kind() == reflect.Pointer && poolcheck != nil && len(l.locks) > 0
		if start := at; !l.locked || guarded {
			for _, hole := range l.holes {
				w.add(p, span{start, at + hole.start})
				start = at + hole.end
			}
			w.add(p, span{start, at + l.typ.Size()})
		}
		for i := 0; guarded && i < len(l.locks); i++ {
			lock, size := unsafe.Add(p, l.locks[i].offset), l.locks[i].typ.Size()
			if l.locks[i].typ.Kind() == reflect.Pointer {
				lock, size = target(lock, l.locks[i].typ)
			}
			if lock != nil {
				w.memory = append(w.memory, unsafe.Slice((*byte)(lock), size)[:0])
			}
		}
		w.refs(unsafe.Add(p, at), l, top)
	}
	if t.Kind() == reflect.Pointer && l.typ.Kind() == reflect.Slice {
		w.follow(p, l.typ, false)
	}
}

// add takes a part of the live value at p.
func (w *walk) add(p unsafe.Pointer, s span) {
	if s.start < s.end {
		w.memory = append(w.memory, unsafe.Slice((*byte)(unsafe.Add(p, s.start)), s.end-s.start))
	}
}

//go:norace
func (w *walk) refs(p unsafe.Pointer, l *layout, top bool) {
	for _, r := range l.refs {
		if field := unsafe.Add(p, r.offset); r.owned || top && w.owns(field, r.typ) {
			w.follow(field, r.typ, false)
		}
	}
}

// given has, by the address of a field, a hash of that and of the target that New gave it. It keeps
// nothing alive. A collision, or a race for an element, only leaves a target unwatched.
var given [1 << 14]uintptr

// owns reports whether the target of a pooled object's own field goes into the pool with it,
// and is not, say, the caller's input. That holds for one that came blank from New, and for
// a slice that has been cut to nothing.
//
//go:norace
func (w *walk) owns(field unsafe.Pointer, t reflect.Type) bool {
	p, size := target(field, t)
	note, hash := &given[uint32(uintptr(field))*0x9E3779B1>>18], uintptr(field)*31+uintptr(p)
	var base uintptr
	if size > 0 {
		base, _, _ = findObject(uintptr(p), 0, 0)
	}
	slice := t.Kind() == reflect.Slice
	if w.fresh != nil && base != 0 && w.fresh(base) && (!slice || bytes.Count(unsafe.Slice((*byte)(p), size), []byte{0}) == int(size)) {
		*note = hash
	} else if w.fresh != nil || *note != hash {
		*note = 0 // or the target's address might be reused for someone else's
	}
	// Input that has been read to its end is empty too, but does not start its allocation. An
	// array is 8 bytes into that if it follows the allocator's header, or is the smallest that append makes.
	offset := uintptr(p) - base
	first := offset == 0 || offset == 8 && (size == 8 || t.Elem().Size()%8 == 0)
	return base != 0 && (*note == hash || slice && len(*(*[]byte)(field)) == 0 && first)
}

// findObject returns the start of the heap allocation that holds p, or zero.
// The runtime promises to keep it linkable.
//
//go:linkname findObject runtime.findObject
func findObject(p, refBase, refOffset uintptr) (base uintptr, span unsafe.Pointer, index uintptr)
