package slots

import (
	"cmp"
	"reflect"
	"slices"
)

// List returns the values in t, in the order of their indexes.
func (t *Table) List() Values {
	set := t.appendTo(nil)
	slices.SortFunc(set, func(a, b Slot) int { return cmp.Compare(a.key.index(), b.key.index()) })
	return set
}

// Type returns the type of the value in s: for one in an interface, the dynamic type.
func (s Slot) Type() reflect.Type { return s.hooks().typeOf(s) }
