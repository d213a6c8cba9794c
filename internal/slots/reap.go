package slots

import (
	"slices"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// OnWork is called when there is a new map to watch. Its argument says that so many
// are waiting that Reap should not wait for a collection. Package cleaner sets it
// during initialisation.
var OnWork = func(_ bool) {}

// backlog is how many dead maps may wait for a collection. They count as live
// heap, so without a limit each cycle could let more of them pile up.
const backlog = 1024

var orphans atomic.Uint32

func countOrphan() { OnWork(orphans.Add(1)%backlog == 0) }

// Count returns the number of maps that Reap has yet to take.
func Count() int {
	filing.Lock()
	defer filing.Unlock()
	return len(filing.order)
}

// Reap takes the maps of ended goroutines out of service. It returns how many
// those goroutines had not cleaned up, and which of them need a call of Bury.
// Calls must not overlap.
func Reap() (n int, unburied []*Map) {
	filing.Lock()
	maps := filing.order // others only append
	filing.Unlock()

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
	if n = len(dead); n > 0 {
		rt.RaceBarrier()
	}
	return n, slices.DeleteFunc(dead, func(m *Map) bool { return !m.needsRelease() })
}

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

// Bury releases the values of a map from Reap. It must be the last thing that
// a new goroutine does. The values move to that goroutine first, so callbacks
// find the same locals as they would have on the one that ended.
func (m *Map) Bury() {
	heir := Begin(nil)
	defer heir.End()
	m.releaseLasting()
	for _, s := range m.slots() {
		if s.key != 0 {
			heir.add(s)
		}
	}
}
