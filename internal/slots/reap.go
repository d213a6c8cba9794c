package slots

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// reaping is held from before a reap until its maps are where Sweep can find them.
var reaping quiet.Mutex

// spared is how many maps the last reap left.
var spared quiet.Int64

// reap searches the directory for the maps of ended goroutines, and takes them out of
// service. It returns how many of those need no release, though their goroutines had not
// cleaned up, and the ones that need a call of bury.
func reap() (dropped int, dead []*Map) {
	type sighting struct {
		entry
		owner uint64
	}
	retire := func(s sighting) {
		if !s.m.owner.CompareAndSwap(s.owner, ownerRetired) {
			return // the next goroutine on its g came first
		}
		unfile(s.key, s.m)
		switch {
		case s.owner == ownerNone:
		case s.m.needsRelease():
			dead = append(dead, s.m)
		default:
			dropped++
		}
	}
	var unknown []sighting
	var entries []entry
	for i := range directory {
		// Each map and each g is a cache miss. In a loop over a plain list they overlap.
		entries = directory[i].Load().entries(entries)
		for _, e := range entries {
			switch s := (sighting{e, e.m.owner.Load()}); {
			case s.owner == ownerRetired:
			case s.owner == ownerNone, rt.Fast() && e.key.Ended(s.owner):
				retire(s)
			case !rt.Fast() && !e.m.exempt:
				unknown = append(unknown, s)
			}
		}
	}
	if len(unknown) > 0 {
		alive := rt.Census() // after the walk, so that every owner predates it
		for _, s := range unknown {
			if !alive[s.owner] {
				retire(s)
			}
		}
	}
	spared.Store(filed.Load())
	Stats.Sweeps.Add(1)
	Stats.Released.Add(uint64(dropped))
	return dropped, dead
}

// leftCallbacks reports whether a dead map has values that the user's callbacks release.
func (m *Map) leftCallbacks() bool {
	for _, s := range m.PeekLasting().slots() {
		if s.needsRelease() && s.key&keyLasting != 0 {
			return true
		}
	}
	return m.pushes != nil || m.Table.needsRelease()
}

// bury releases the values of a dead map. It must be all that a new goroutine does. The
// values move to that goroutine first, so callbacks find the same locals as they would have
// on the one that ended. It calls started just before the first callback.
//
//go:norace
func (m *Map) bury(started func()) {
	m.order() // enough for the library's own callbacks, which get no barrier
	heir, created := acquire(true)
	heir.scoped = true
	defer heir.End()
	if created {
		relieveSoon() // without a yield, which would only hold up this map
	}
	if m.leftCallbacks() {
		heir.fill(m.appendTo(make(Values, 0, inlineSlots)))
		heir.pushes = m.pushes
	}
	if m.lasting != nil {
		heir.Lasting().fill(m.lasting.appendTo(make(Values, 0, inlineSlots)))
	}
	started()
}
