package quiet_test

import (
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

func TestAppendAndCopyKeepTheValues(t *testing.T) {
	var list []int
	for i := range 5 {
		list = quiet.Append(list, i)
	}
	require.Equal(t, 3, quiet.Copy(list, list[2:]))
	require.Equal(t, []int{2, 3, 4, 3, 4}, list)
}
