package cleaner_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// leaveNoCallback ends a goroutine that has values, of which only the library's own need release.
func leaveNoCallback() {
	testutil.Plain(func() {
		new(ftl.Local[int]).Set(1)
		gls.ResetGls(gls.GoID(), map[any]any{})
	})
}

func TestSweepsInTheBackgroundHideNoRace(t *testing.T) {
	l := ftl.Local[int]{OnRemoval: func(int) {}}
	testutil.HidesNoRace(t, func() {
		testutil.Plain(func() { l.Set(1) })
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
		testutil.Do(func() { l.Set(1) })
	})
}

func TestASweepWithoutCallbacksForcesNoCollection(t *testing.T) {
	if !quiet.Hidden {
		t.Skip("needs the race detector, with the library hidden from it")
	}
	cleaner.Sweep()
	testutil.NoGC(t)
	cleaner.Sweep()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	leaveNoCallback()
	cleaner.Sweep()
	runtime.ReadMemStats(&after)
	require.Equal(t, before.NumGC, after.NumGC)
}
