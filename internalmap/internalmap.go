// Package internalmap is untyped access, by index, to the map in which each goroutine
// keeps its local values.
//
// It is for interpreters and frameworks whose variables are known only at run time, and
// for asking what a goroutine holds, such as a worker after its last task. For a variable
// that you can declare, use ftl.Local: it is typed, and can be inherited and cleaned up.
//
// Indexed values share the map with those of Locals. So a scope (see fthread.Run) hides
// them and has its own, and they are dropped by ftl.RemoveAll and when their goroutine
// or scope ends. They are not inherited.
package internalmap

import (
	"reflect"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// An Index names one place in every goroutine's map. It may be copied, compared and
// shared between goroutines. Only [NewIndex] makes one: using the zero Index panics.
type Index struct {
	key slots.Key // that of v, which saves Get and Set a load
	v   *slots.Var[any]
}

// NewIndex returns an index that is unset in every goroutine. Its place is
// reclaimed once no copy of it is reachable.
func NewIndex() Index {
	v := new(slots.Var[any])
	v.Bind(slots.Options[any]{})
	return Index{v.Key(), v}
}

func (i Index) variable() *slots.Var[any] {
	if i.v == nil {
		panic("internalmap: use of the zero Index; get one from NewIndex")
	}
	return i.v
}

// Get returns the value at i, or nil if there is none.
func Get(i Index) any {
	return rt.Inline(func() any {
		m := slots.Peek()
		if s := m.Home(i.key); s.Holds(i.key) {
			return *slots.Interface(s)
		}
		return getSlow(m, i)
	})
}

func getSlow(m *slots.Map, i Index) any {
	value, _ := i.variable().Load(&m.Find().Table)
	return value
}

// Set stores value at i. Nil counts as a value.
func Set(i Index, value any) {
	rt.InlineDo(func() {
		m := slots.Peek()
		if s := m.Home(i.key); s.Writable(i.key) {
			*slots.Interface(s) = value
			return
		}
		setSlow(m, i, value)
	})
}

func setSlow(m *slots.Map, i Index, value any) { i.variable().Store(&m.Own().Table, value, true) }

// IsSet reports whether there is a value at i.
func IsSet(i Index) bool {
	_, ok := i.variable().Load(&slots.Find().Table)
	return ok
}

// Remove unsets i.
func Remove(i Index) { slots.Find().Remove(i.variable().Key()) }

// Len returns the number of values in the current goroutine or scope, those of
// Locals included, unless they are Lasting.
func Len() int { return slots.Find().Len() }

// An Entry describes one value.
type Entry struct {
	// Type is the value's type. For a value in an interface it is the dynamic type,
	// or the interface's own if the value is nil.
	Type reflect.Type

	// Borrowed means that the value belongs to someone else, and gets no OnRemoval
	// here. It was inherited without a Clone, or bound by a Local's With or Push.
	Borrowed bool

	// Name is that of the value's Local. It is empty for a value at an Index.
	Name string
}

// List describes the values that [Len] counts, in no particular order.
func List() []Entry {
	var entries []Entry
	for _, s := range slots.Find().List() {
		entries = append(entries, Entry{s.Type(), !s.Owned(), s.Name()})
	}
	return entries
}
