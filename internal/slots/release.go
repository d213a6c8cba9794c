package slots

import (
	"fmt"
	"slices"
	"strings"
)

// maxRounds is how many times a clean-up goes over a table, for callbacks that
// set values again. POSIX gives the destructors of thread-specific data four;
// twice that leaves room for longer chains and still ends a cycle at once.
const maxRounds = 8

func (s Slot) release() {
	if s.needsRelease() {
		defer s.hooks().recover()
		s.hooks().release(s)
	}
}

func (h *hooks) recover() {
	if value := recover(); value != nil {
		report(value, h.name)
	}
}

// removeEach removes the values of keys, if they match. It takes one at a time,
// since a callback may change the table in any way.
func (t *Table) removeEach(keys []Key, match func(*Slot) bool) {
	defer func() {
		if len(keys) > 0 { // a callback called Goexit, or the panic handler panicked
			t.removeEach(keys, match)
		}
	}()
	for len(keys) > 0 {
		k := keys[0]
		keys = keys[1:]
		if s := t.Find(k); s != nil && match(s) {
			t.Take(k).release()
		}
	}
}

// purge removes the values of unreachable variables from a grown table. It searches rarely
// enough to cost each addition a constant time, but soon after a collection: what it leaves
// until the next counts as live heap, and makes the cycle after that longer.
//
//go:norace
func (t *Table) purge() {
	if *t.untilPurge() > 0 {
		*t.untilPurge()--
		return
	}
	n := uint64(deaths.Load())
	// Inside an initialiser, a callback could not read the variable that is being initialised.
	if n == *t.deaths() || Find().inits != nil {
		return
	}
	*t.deaths(), *t.untilPurge() = n, uint64(t.size()/32)
	dead := t.collect(nil, Key.dead)
	slices.Reverse(dead)
	t.removeEach(dead.keys(), func(*Slot) bool { return true })
	Find().relabel()
}

func (t *Table) needsRelease() bool { return t.anyRanked() && Values(t.slots()).needRelease() }

// finish releases what the current scope has, and the lasting values too if the goroutine is
// ending. It goes round again for what was beneath a Push, or was set by a lasting value's callback.
func (m *Map) finish(ending bool, rounds int) {
	defer func() { // deferred, to survive a Goexit in a callback
		switch {
		case m.pushes == nil && !m.Table.needsRelease() && (!ending || !m.needsRelease()):
		case rounds > 1:
			m.finish(ending, rounds-1)
		default:
			m.giveUp()
		}
	}()
	m.releaseAll(maxRounds)
	if m.pushes != nil {
		m.unwind()
	} else if ending {
		m.PeekLasting().releaseAll(maxRounds)
	}
}

// RemoveAll releases and removes the values of the current scope, but for hidden ones.
// Values that need no release stay readable until the last callback has run.
func (m *Map) RemoveAll() {
	if !m.blank() {
		defer m.relabel() // deferred, to survive a Goexit in a callback
		defer m.keepHidden()
		m.releaseAll(maxRounds)
	}
}

// keepHidden drops every value that is not hidden.
func (t *Table) keepHidden() {
	var buf [inlineSlots]Slot
	hidden := t.hidden(buf[:0])
	t.reset()
	t.fill(hidden)
}

// releaseAll removes the values that need a release, the latest first.
func (t *Table) releaseAll(rounds int) {
	switch {
	case !t.needsRelease():
	case rounds == 0:
		t.giveUp()
	default:
		defer t.releaseAll(rounds - 1) // deferred, to survive a Goexit
		t.releaseOnce()
	}
}

func (t *Table) releaseOnce() {
	t.removeEach(t.ranked(make([]Key, 0, narrowSlots)), (*Slot).needsRelease)
}

// giveUp drops the values that callbacks keep setting, and reports them.
func (t *Table) giveUp() {
	var names []string
	for _, s := range slices.DeleteFunc(t.appendTo(nil), func(s Slot) bool { return !s.needsRelease() }) {
		names = append(names, s.hooks().String())
	}
	t.keepHidden()
	// The handler may use locals too, and must leave none for the next owner.
	defer t.keepHidden()
	defer t.releaseOnce()
	Report(fmt.Errorf("fastlocal: OnRemoval callbacks were still setting values after %d rounds of clean-up; "+
		"the last were dropped without a call: %s", maxRounds, strings.Join(names, ", ")))
}
