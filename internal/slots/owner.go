package slots

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// current returns the caller's map, which it creates if need be. If cleansUp, the caller will call End.
func current(cleansUp bool) *Map {
	m, created := acquire(cleansUp)
	if created {
		keepUp()
	}
	return m
}

// acquire finds the caller's map, takes over the one that its g had, or creates one.
func acquire(cleansUp bool) (m *Map, created bool) {
	key, id := rt.Self()
	m = lookup(key)
	switch owner := m.owner.Load(); {
	case owner == id:
		m.order()
		return m, false
	case owner == ownerRetired:
	case owner == ownerNone && quiet.Hidden: // reuse would need an edge from the last owner
	case owner == ownerNone:
		if m.owner.CompareAndSwap(owner, id) {
			return m, false
		}
	// The caller runs on the owner's g, so the owner has ended.
	case m.needsRelease():
		orphan(m, owner)
	case rt.Race: // the race detector cannot know that, and must not see the map reused
	case m.owner.CompareAndSwap(owner, id):
		m.empty()
		return m, false
	}
	m = new(Map)
	quiet.Store(&m.exempt, !rt.Fast() && (cleansUp || rt.Unlisted()))
	m.reset()
	m.owner.Store(id)
	m.order()
	file(key, m)
	return m, true
}

// abandon drops the values of the caller, who owns m and is about to end.
func (m *Map) abandon() {
	m.empty()
	m.life.end()
	if rt.Fast() {
		m.owner.Store(ownerNone) // publishes the empty map
		return
	}
	m.owner.Store(ownerRetired) // no other goroutine will have its key
	key, _ := rt.Self()
	unfile(key, m)
}
