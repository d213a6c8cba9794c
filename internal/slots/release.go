package slots

import "fmt"

// maxRounds is how many times a clean-up goes over a table, for callbacks that
// set values again. POSIX gives the destructors of thread-specific data four;
// twice that leaves room for longer chains and still ends a cycle at once.
const maxRounds = 8

func (s Slot) release() {
	if s.needsRelease() {
		defer Recover()
		s.hooks().release(s)
	}
}

// Remove unsets k, and then releases its value.
func (t *Table) Remove(k Key) { t.Take(k).release() }

// removeIf removes the values that match now, one at a time, since a callback
// may change the table in any way.
func (t *Table) removeIf(match func(*Slot) bool) {
	keys := make([]Key, 0, 2*inlineSlots)
	slots := t.slots()
	for i := range slots {
		if s := &slots[i]; s.key != 0 && match(s) {
			keys = append(keys, s.key|keyState)
		}
	}
	t.removeEach(keys)
}

func (t *Table) removeEach(keys []Key) {
	defer func() {
		if len(keys) > 0 { // a callback called Goexit, or the panic handler panicked
			t.removeEach(keys)
		}
	}()
	for len(keys) > 0 {
		k := keys[0]
		keys = keys[1:]
		t.Remove(k)
	}
}

// purge removes the values of unreachable variables. It searches rarely enough
// to cost each addition a constant time, but soon after a collection: what it leaves
// until the next counts as live heap, and makes the cycle after that longer.
//
//go:norace
func (t *Table) purge() {
	if t.untilPurge > 0 {
		t.untilPurge--
		return
	}
	n := deaths.Load()
	// Inside an initialiser, a callback could not read the variable that is being initialised.
	if n == t.deaths || Find().inits != nil {
		return
	}
	t.deaths, t.untilPurge = n, t.size()/32
	t.removeIf(func(s *Slot) bool { return s.key.dead() })
}

func (t *Table) needsRelease() bool { return t.used > 0 && Values(t.slots()).needRelease() }

// RemoveAll releases every value and leaves t empty. Values that need no
// release stay readable until the last callback has run.
func (t *Table) RemoveAll() {
	if t.needsRelease() {
		t.releaseAll(maxRounds)
	} else if !t.blank() {
		t.reset()
	}
}

func (t *Table) releaseAll(rounds int) {
	stuck := t.needsRelease()
	if stuck && rounds > 0 {
		defer t.releaseAll(rounds - 1) // deferred, to survive a Goexit
		t.removeIf((*Slot).needsRelease)
		return
	}
	t.reset()
	if stuck {
		// The handler may use locals too, and must leave none for the next owner.
		defer t.reset()
		defer t.removeIf((*Slot).needsRelease)
		Report(fmt.Errorf("fastlocal: OnRemoval callbacks were still setting values after %d rounds of clean-up; the last were dropped without a call", maxRounds))
	}
}
