package quiet_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestNothingHereHidesARace(t *testing.T) {
	var (
		mu     quiet.Mutex
		list   []string
		number quiet.Int64
		next   quiet.Pointer[int]
	)
	testutil.HidesNoRace(t, func() {
		number.Add(1)
		next.CompareAndSwap(next.Load(), new(int))
		mu.Lock()
		defer mu.Unlock()
		quiet.Store(&list, quiet.Append(quiet.Load(&list), "more"))
	})
}

func TestAnEdgeOrdersOnlyItsLastRelease(t *testing.T) {
	var (
		edge        quiet.Edge
		early, late int
	)
	if !quiet.Hidden {
		t.Skip("needs goroutines that take turns unseen")
	}
	reports := testutil.RaceReports(t, func() {
		testutil.InTurn(
			func() { early = 1; edge.Release() },
			func() { late = 1; edge.Release() },
			func() { edge.Acquire(); late = early },
		)
	})
	require.Len(t, reports, 1, "early is %d and late is %d", early, late)
	require.Contains(t, reports[0], "Read at")
}

// Each side stores its flag and then loads the other's, as the pools and the cleaner do.
func TestAStoreComesBeforeALaterLoad(t *testing.T) {
	if runtime.GOMAXPROCS(0) < 2 {
		t.Skip("needs two processors")
	}
	flags := make([][2]struct {
		set quiet.Int64
		saw int64
	}, testutil.Scale(2_000_000))
	testutil.Parallel(2, func(side int) {
		for i := range flags {
			own, other := &flags[i][side], &flags[i][1-side]
			for spins := 0; i > 0 && spins < 100 && flags[i-1][1-side].set.Load() == 0; spins++ { // keep in step
			}
			own.set.Store(1)
			own.saw = other.set.Load()
		}
	})
	for i := range flags {
		require.False(t, flags[i][0].saw == 0 && flags[i][1].saw == 0, "neither side saw the other in round %d", i)
	}
}

func TestAppendAndCopyKeepTheValues(t *testing.T) {
	var list []int
	for i := range 5 {
		list = quiet.Append(list, i)
	}
	quiet.Copy(list, list[2:])
	require.Equal(t, []int{2, 3, 4, 3, 4}, list)
}
