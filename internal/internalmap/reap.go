package internalmap

import (
	"slices"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// OnWork is called when there is a new map to watch. Its argument says that so many
// are waiting that Reap should not wait for a collection. Package cleaner sets it
// during initialisation.
var OnWork = func(_ bool) {}

// backlog is how many dead maps may wait for a collection. They count as live
// heap, so without a limit each cycle could let more of them pile up.
const backlog = 1024

// orphans are the maps that a later goroutine on the same g has retired.
var orphans struct {
	sync.Mutex
	maps []*Map
}

func orphan(m *Map) {
	orphans.Lock()
	orphans.maps = append(orphans.maps, m)
	urgent := len(orphans.maps)%backlog == 0
	orphans.Unlock()
	OnWork(urgent)
}

// Count returns the number of maps that Reap has yet to take.
func Count() int {
	filing.Lock()
	defer filing.Unlock()
	orphans.Lock()
	defer orphans.Unlock()
	return filing.maps + len(orphans.maps)
}

// Reap takes the maps of ended goroutines out of service. It returns how many
// those goroutines had not cleaned up, and which of them need a call of Bury.
func Reap() (n int, unburied []*Map) {
	var dead []*Map
	retired := slices.DeleteFunc(abandoned(), func(f filed) bool {
		return !f.m.owner.CompareAndSwap(f.owner, ownerRetired)
	})
	for _, f := range retired {
		if f.owner != ownerNone {
			dead = append(dead, f.m)
		}
	}
	unfile(retired)

	orphans.Lock()
	dead = append(dead, orphans.maps...)
	orphans.maps = nil
	orphans.Unlock()

	if n = len(dead); n > 0 {
		rt.RaceBarrier()
	}
	return n, slices.DeleteFunc(dead, func(m *Map) bool { return !m.needsRelease() })
}

// abandoned returns the entries whose map has no living owner.
func abandoned() []filed {
	var gone, unknown []filed
	for batch := range directory.Load().batches {
		// Each map and each g is a cache miss. Short loops let the misses overlap.
		var ended [minCells]bool
		for i := range batch {
			batch[i].owner = batch[i].m.owner.Load()
		}
		if rt.Fast() {
			for i := range batch {
				ended[i] = batch[i].key.Ended(batch[i].owner)
			}
		}
		for i, f := range batch {
			switch {
			case f.owner == ownerRetired:
			case f.owner == ownerNone, ended[i]:
				gone = append(gone, f)
			case !rt.Fast() && !f.m.exempt:
				unknown = append(unknown, f)
			}
		}
	}
	if len(unknown) > 0 {
		alive := rt.Census() // after the walk, so that every owner predates it
		gone = append(gone, slices.DeleteFunc(unknown, func(f filed) bool { return alive[f.owner] })...)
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
