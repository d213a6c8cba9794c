package slots

import (
	"cmp"
	"reflect"
	"slices"
)

// An Entry is internalmap.Entry, which describes the fields.
type Entry struct {
	Type     reflect.Type
	Borrowed bool
}

// List describes the values in t, in the order of their indexes.
func (t *Table) List() []Entry {
	set := t.appendTo(nil)
	slices.SortFunc(set, func(a, b Slot) int { return cmp.Compare(a.key.index(), b.key.index()) })
	entries := make([]Entry, len(set))
	for i, s := range set {
		entries[i] = Entry{s.hooks().typeOf(s), !s.Owned()}
	}
	return entries
}
