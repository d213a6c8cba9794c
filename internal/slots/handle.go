package slots

import "github.com/fastlocal-go/fastlocal/internal/rt"

// A Handle is a reference to a Map that user code may hold.
type Handle struct {
	life  lifetime
	m     *Map
	owner uint64
}

// CurrentHandle returns a handle on the caller's map.
func CurrentHandle() Handle {
	m := Current()
	return Handle{life: m.life.share(), m: m, owner: m.owner.Load()}
}

// Peek returns h's map if the handle is good, and otherwise an empty map that
// must not be written; the caller's look-up then fails, and it tries Map.
// The check of the owner keeps a stale handle from the next goroutine's values.
func (h Handle) Peek() *Map {
	if rt.Race {
		h.Map().order()
	}
	if h.m == nil || !h.live() {
		return &vacant
	}
	return h.m
}

// Owner returns the id of h's goroutine if the handle is good, and otherwise zero.
func (h Handle) Owner() rt.Quick {
	if rt.Race {
		h.Map()
	}
	if h.m == nil || !h.live() {
		return 0
	}
	return rt.Quick(h.owner)
}

// live reports whether the goroutine of h, which is not the zero Handle, still has its map.
func (h Handle) live() bool { return h.m.owner.Load() == h.owner }

// Map returns h's map, or panics if the caller is seen to have no right to it.
func (h Handle) Map() *Map {
	switch {
	case h.m == nil:
		panic("ftl: use of the zero Map; get one from ftl.Current")
	case !h.live():
		panic("ftl: Map used after its goroutine ended")
	case rt.Race && rt.ID() != h.owner:
		panic("ftl: Map used from another goroutine than the one that called ftl.Current")
	case h.life.ended():
		panic("ftl: Map used after its scope ended")
	}
	return h.m
}
