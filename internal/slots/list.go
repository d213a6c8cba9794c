package slots

import (
	"cmp"
	"reflect"
	"slices"
)

// hiddenKeys are those of the variables with Options.Hidden.
var hiddenKeys []Key

// hidden appends the hidden values of t to vs.
func (t *Table) hidden(vs Values) Values {
	for _, k := range hiddenKeys {
		if s := t.Find(k); s != nil {
			vs = append(vs, *s)
		}
	}
	return vs
}

// Len returns the number of values in t that are not hidden.
func (t *Table) Len() int {
	var buf [inlineSlots]Slot
	return int(t.used) - len(t.hidden(buf[:0]))
}

// List returns the values that Len counts, in the order of their indexes.
func (t *Table) List() Values {
	set := slices.DeleteFunc(t.appendTo(nil), func(s Slot) bool { return s.key&keyHidden != 0 })
	slices.SortFunc(set, func(a, b Slot) int { return cmp.Compare(a.key.index(), b.key.index()) })
	return set
}

// Unscoped reports whether m has values that nothing will remove before a plain
// goroutine ends. Those that With has bound do not count.
func (m *Map) Unscoped() bool {
	return m.used > 0 && !m.scoped && slices.ContainsFunc(m.slots(), func(s Slot) bool { return s.Owned() })
}

// Name returns the name of the variable whose value is in s.
func (s Slot) Name() string { return s.hooks().name }

// Type returns the type of the value in s: for one in an interface, the dynamic type.
func (s Slot) Type() reflect.Type { return s.hooks().typeOf(s) }
