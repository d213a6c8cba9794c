package slots

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/internal/labels"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// label follows the storing of value in m, for a variable that is a label. This is the only
// place that formats one, so a String method never runs at the edge of a scope, or in an heir.
func (b *binding[T]) label(m *Map, value T) {
	if b.hooks.isString {
		m.relabel()
	} else {
		m.labelWith(b.key, quiet.New(hooks{typed: b.hooks.typed, name: b.hooks.name, label: fmt.Sprint(value)}))
	}
}

// labelWith gives h to the value of k, if there is one, and brings the labels up to date.
func (m *Map) labelWith(k Key, h *hooks) {
	if s := m.PeekTable(k).Find(k); s != nil {
		s.setHooks(h)
	}
	m.relabel()
}

// relabel makes the pprof labels of the caller, who owns m, agree with its values. A scope or
// goroutine must call it even if it has none: the runtime gives it the labels of its creator.
func (m *Map) relabel() {
	if labels.Reserved() {
		m.relabelSlow()
	}
}

func (m *Map) relabelSlow() {
	if m.used == 0 && m.lasting == nil {
		labels.Hide()
		return
	}
	pairs := m.labels(make([]string, 0, 4))
	if m.lasting != nil {
		pairs = m.lasting.labels(pairs)
	}
	labels.Show(pairs)
}

// labels appends to pairs the name and the text of each label in t.
func (t *Table) labels(pairs []string) []string {
	for at := Key(0); at <= Key(t.mask); at += slotSize {
		if s := t.Home(at); s.key&keyLabel != 0 {
			h := s.hooks()
			text := h.label
			if h.isString {
				text = *Value[string](s, s.key)
			}
			pairs = append(pairs, h.name, text)
		}
	}
	return pairs
}
