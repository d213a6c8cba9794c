package leak

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// branch calls fn from 1<<depth different stacks, as a walk over a tree does.
//
//go:noinline
func branch(depth int, fn func()) {
	if depth == 0 {
		fn()
		return
	}
	branch(depth-1, fn)
	branch(depth-1, fn)
}

func TestIdleSitesAreForgotten(t *testing.T) {
	held := newTracker("held")
	defer held.Close()
	branch(13, func() { newTracker("released").Close() })

	registry.Lock()
	defer registry.Unlock()
	require.LessOrEqual(t, len(registry.sites), maxPlaces)
	require.Same(t, held.record.site, registry.sites[held.record.site.place])
}

func TestLeaksFromTooManyPlacesAreMerged(t *testing.T) {
	leaked := make(tally)
	branch(13, func() {
		tracker := newTracker("leaked")
		tracker.Close()
		leaked.add(tracker.record)
	})
	reports := leaked.reports()
	require.Equal(t, maxPlaces+1, len(reports))
	require.Equal(t, 1<<13-maxPlaces, reports[0].Count)
	require.Contains(t, reports[0].Created, "leak.branch")
}
