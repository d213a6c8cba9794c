package slots

import (
	"slices"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// reap takes the maps of ended goroutines out of service. It returns how many
// those goroutines had not cleaned up, and which of them need a call of bury.
// Calls must not overlap.
func reap() (n int, unburied []*Map) {
	maps := filed()
	var places []int
	var dead []*Map
	for _, s := range abandoned(maps) {
		m := maps[s.place]
		switch {
		case m.owner.CompareAndSwap(s.owner, ownerRetired):
		case m.owner.CompareAndSwap(ownerOrphaned, ownerRetired): // since the sighting
			s.owner = ownerOrphaned
		default: // it has a new owner
			continue
		}
		if places = append(places, s.place); s.owner != ownerNone {
			dead = append(dead, m)
		}
	}
	if len(places) > 0 {
		unfile(places)
	}
	n = len(dead)
	return n, slices.DeleteFunc(dead, func(m *Map) bool { return !m.needsRelease() })
}

// leftCallbacks reports whether a map from reap has values that the user's callbacks release.
func (m *Map) leftCallbacks() bool { return m.Table.needsRelease() }

// A sighting is the owner that the map at a place was seen to have.
type sighting struct {
	place int
	owner uint64
}

// abandoned returns the maps that have no living owner.
func abandoned(maps []*Map) []sighting {
	var gone, unknown []sighting
	for i, m := range maps {
		switch s := (sighting{i, m.owner.Load()}); {
		case s.owner == ownerNone, s.owner == ownerOrphaned, rt.Fast() && m.key.Ended(s.owner):
			gone = append(gone, s)
		case !rt.Fast() && !m.exempt:
			unknown = append(unknown, s)
		}
	}
	if len(unknown) > 0 {
		alive := rt.Census() // after the walk, so that every owner predates it
		gone = append(gone, slices.DeleteFunc(unknown, func(s sighting) bool { return alive[s.owner] })...)
	}
	return gone
}

// bury releases the values of a map from reap. It must be the last thing that
// a new goroutine does. The values move to that goroutine first, so callbacks
// find the same locals as they would have on the one that ended.
func (m *Map) bury() {
	m.order() // enough for the library's own callbacks, which get no barrier
	heir := Begin(nil)
	defer heir.End()
	if m.leftCallbacks() {
		heir.fill(m.appendTo(nil))
	}
	if m.lasting != nil {
		heir.Lasting().fill(m.lasting.appendTo(nil))
	}
}
