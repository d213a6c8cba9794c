package slots

import "github.com/fastlocal-go/fastlocal/internal/labels"

// relabel makes the pprof labels of the caller, who owns m, agree with its values. A scope or
// goroutine must call it even if it has none: the runtime gives it the labels of its creator.
func (m *Map) relabel() {
	if labels.Reserved() {
		m.relabelSlow()
	}
}

func (m *Map) relabelSlow() {
	// The walk is over before a value is formatted, since that may change the table.
	labelled := make(Values, 0, inlineSlots)
	for _, t := range [...]*Table{&m.Table, m.lasting} {
		if t == nil || t.used == 0 {
			continue
		}
		for _, s := range t.slots() {
			if s.key&keyLabel != 0 {
				labelled = append(labelled, s)
			}
		}
	}
	pairs := make([]string, 0, 4*inlineSlots)
	for _, s := range labelled {
		pairs = append(pairs, s.hooks().name, s.hooks().text(s))
	}
	labels.Show(pairs)
}
