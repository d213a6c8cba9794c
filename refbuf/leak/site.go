package leak

import (
	"runtime/pprof"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/trace"
)

var profile = pprof.NewProfile("fastlocal.buffers")

// settled is how many objects a place must have released before the profile may leave
// one out.
const settled = 16

// A place is a kind of object and a stack that makes it.
type place struct {
	kind  string
	stack trace.Stack
}

// maxPlaces bounds what is kept about objects that are gone. The program's size does not:
// a recursive function has more stacks than memory could hold.
const maxPlaces = 1024

// A site is what is known of one place.
type site struct {
	place        // immutable
	open, closed uint64
}

// registry holds the sites, and what Check needs.
var registry = struct {
	sync.Mutex // also guards the sites' counts, and record.open
	sites      map[place]*site
	busy       int // sites that the last pruning kept

	serial  uint64               // of the last record made during a Check
	checked map[*record]struct{} // those of them that are open
	checks  int                  // calls of Check whose tests have not ended
	level   Level                // to restore when there are none
}{sites: make(map[place]*site), checked: make(map[*record]struct{})}

// enter opens r as made at p. The caller holds the registry's lock.
//
// Adding to a pprof profile costs as much as the lives of fifty small buffers. So at the
// simple level it is skipped for the only open object of a settled site. The profile
// thus lacks at most one object of any site, and still shows every accumulation.
func (r *record) enter(p *place, detailed bool) {
	if r.site = registry.sites[*p]; r.site == nil {
		r.site = addSite(p)
	}
	r.open, r.profiled = true, detailed || r.site.open > 0 || r.site.closed < settled
	r.site.open++
	if registry.checks > 0 {
		registry.serial++
		r.serial, registry.checked[r] = registry.serial, struct{}{}
	}
}

// addSite keeps its large frame out of enter.
//
//go:noinline
func addSite(p *place) *site {
	pruneSites()
	s := &site{place: *p}
	registry.sites[*p] = s
	return s
}

// pruneSites forgets the sites without open objects, once there are enough to pay for the walk.
func pruneSites() {
	if len(registry.sites) < max(maxPlaces, 2*registry.busy) {
		return
	}
	kept := make(map[place]*site) // a map never shrinks
	for p, s := range registry.sites {
		if s.open > 0 {
			kept[p] = s
		}
	}
	registry.sites, registry.busy = kept, len(kept)
}

// take closes r, and reports whether it was open. Whoever closes a record decides
// whether it is a leak. The caller holds the registry's lock.
func (r *record) take() bool {
	if !r.open {
		return false
	}
	r.open = false
	r.site.open--
	r.site.closed++
	delete(registry.checked, r)
	if r.profiled {
		profile.Remove(r)
	}
	return true
}
