package slots

import "slices"

// Carry returns a Snapshot for a context that carries base, which may be nil. Of the variables
// without a Release, it has the values of the caller, who owns m, and those of base that
// the caller lacks and that are not of a variable in removable.
//
// The second result has the variables that the caller has now.
func (m *Map) Carry(base *Snapshot, removable Keys) (s *Snapshot, own Keys) {
	var buf [inlineSlots]Slot
	vs := m.lend(buf[:0], keyReleases)
	own = vs.keys()
	if base != nil && base.enter() {
		defer base.leave()
		for _, s := range base.table.slots() {
			k := s.key | keyState
			if s.key != 0 && k&keyReleases == 0 && m.Table.Find(k) == nil && !slices.Contains(removable, k) {
				s.key &^= keyState // nobody writes to a Snapshot's values, so a clone can be shared
				vs = append(vs, s)
			}
		}
	}
	return m.snapshot(vs), own
}

// Keys name some variables.
type Keys []Key

// Keys returns the variables that have a value in s.
func (s *Snapshot) Keys() Keys {
	if s == nil || !s.enter() {
		return nil
	}
	defer s.leave()
	var buf [inlineSlots]Slot
	return s.table.appendTo(buf[:0]).keys()
}

// TakenBy reports whether s was taken by the owner of m.
func (s *Snapshot) TakenBy(m *Map) bool { return s != nil && s.taker == m.owner.Load() }
