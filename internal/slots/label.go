package slots

import "github.com/fastlocal-go/fastlocal/internal/labels"

// relabel makes the pprof labels of the caller, who owns m, agree with its values. A scope or
// goroutine must call it even if it has none: the runtime gives it the labels of its creator.
func (m *Map) relabel() {
	if labels.Reserved() {
		m.relabelSlow()
	}
}

// relabelFor is relabel after a change to the variable k.
func (m *Map) relabelFor(k Key) {
	if k&keyLabel != 0 {
		m.relabelSlow()
	}
}

func (m *Map) relabelSlow() {
	switch {
	case !labels.Reserved(): // their proof has failed
	case m.used == 0 && m.lasting == nil:
		labels.Hide()
	default:
		m.showLabels()
	}
}

func (m *Map) showLabels() {
	// The walks are over before a value is formatted, since that may change the table.
	labelled := m.labelled(make(Values, 0, 2))
	if m.lasting != nil {
		labelled = m.lasting.labelled(labelled)
	}
	pairs := make([]string, 0, 4)
	for i := range labelled {
		h := labelled[i].hooks()
		pairs = append(pairs, h.name, h.text(labelled[i]))
	}
	labels.Show(pairs)
}

// labelled appends to vs the values in t that are labels.
func (t *Table) labelled(vs Values) Values {
	for at := Key(0); at <= Key(t.mask); at += slotSize {
		if s := t.Home(at); s.key&keyLabel != 0 {
			vs = append(vs, *s)
		}
	}
	return vs
}
