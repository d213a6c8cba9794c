package rt

import (
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestProofPassesWhereThereIsAssembly(t *testing.T) {
	require.Equal(t, HasG && sabotage == "", Fast())
}

func TestProofRejectsAWrongLayout(t *testing.T) {
	if !Fast() {
		t.Skip("no proof on the portable path")
	}
	defer func() { sabotage = "" }()
	for step, message := range map[string]string{"id": "no single offset", "status": "status at offset"} {
		sabotage = step
		_, err := prove()
		require.ErrorContains(t, err, message)
	}
}

func TestIDIsTheOneInTracebacks(t *testing.T) {
	ids := make([][2]uint64, 100)
	var wg sync.WaitGroup
	for i := range ids {
		wg.Go(func() { ids[i] = [2]uint64{ID(), headerID()} })
	}
	wg.Wait()
	for _, pair := range ids {
		require.Equal(t, pair[1], pair[0])
	}
}

func TestAWrongGoidIsNotUsed(t *testing.T) {
	defer func(was string, works bool) { sabotage, goidWorks = was, works }(sabotage, goidWorks)
	sabotage = ""
	checkGoid()
	require.True(t, goidWorks)
	sabotage = "goid"
	checkGoid()
	require.False(t, goidWorks)
	require.Equal(t, headerID(), portableID())
}

func TestEndedAndCensusFollowAGoroutine(t *testing.T) {
	var (
		key Key
		id  uint64
	)
	started, finish := make(chan struct{}), make(chan struct{})
	go func() {
		key, id = Self()
		close(started)
		<-finish
	}()
	<-started
	for range 3 {
		runtime.GC() // sets and clears the scan bit
		require.True(t, Census()[id])
		require.False(t, Fast() && key.Ended(id))
	}
	close(finish)
	require.Eventually(t, func() bool { return !Census()[id] }, 30*time.Second, time.Millisecond)
	require.True(t, !Fast() || key.Ended(id))
}

func TestCensusSurvivesLongTracebacks(t *testing.T) {
	finish := make(chan struct{})
	defer close(finish)
	ids := make(chan uint64)
	var descend func(int)
	descend = func(depth int) {
		if depth > 0 {
			descend(depth - 1)
			return
		}
		ids <- ID()
		<-finish
	}
	var want []uint64
	for range 20 {
		go descend(90)
		want = append(want, <-ids)
	}
	alive := Census()
	for _, id := range want {
		require.True(t, alive[id])
	}
}

func TestUnlistedKnowsTheRuntimesGoroutines(t *testing.T) {
	require.False(t, Unlisted())
	answers := make(chan bool, 2)
	runtime.SetFinalizer(new(*int), func(**int) { answers <- Unlisted() })
	runtime.AddCleanup(new(*int), func(int) { answers <- Unlisted() }, 0)
	runtime.GC()
	require.True(t, <-answers)
	require.True(t, <-answers)
}

func TestAfterGCSurvivesAFallInGOMAXPROCS(t *testing.T) {
	if testing.Short() {
		t.Skip("hundreds of collections")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	cycles := func() int64 {
		var stats debug.GCStats
		debug.ReadGCStats(&stats)
		return stats.NumGC
	}
	var due atomic.Int32
	for range 200 {
		runtime.GOMAXPROCS(16)
		var stop atomic.Bool
		var wg sync.WaitGroup
		cycle := cycles()
		for range 16 {
			wg.Go(func() { // allocating makes each P sweep
				for i := 0; i < 500 && !stop.Load(); i++ {
					due.Add(1)
					AfterGC(func() { due.Add(-1) })
					runtime.Gosched()
				}
			})
		}
		wg.Go(runtime.GC)
		for cycles() == cycle {
			runtime.Gosched()
		}
		runtime.GOMAXPROCS(1) // while the collection is sweeping
		stop.Store(true)
		wg.Wait()
		require.Eventually(t, func() bool { runtime.GC(); return due.Load() == 0 }, 10*time.Second, time.Millisecond)
	}
}

func TestCallersAgreesWithTheRuntime(t *testing.T) {
	names := func(pcs []uintptr) (list []string) {
		for frames, more := runtime.CallersFrames(pcs), true; more; {
			var f runtime.Frame
			if f, more = frames.Next(); strings.Contains(f.Function, "rt.Test") || f.Function == "testing.tRunner" {
				list = append(list, f.Function)
			}
		}
		return list
	}
	var descend func(int)
	descend = func(depth int) {
		if depth > 0 {
			descend(depth - 1)
			return
		}
		var ours, theirs [32]uintptr
		require.Equal(t, names(theirs[:runtime.Callers(1, theirs[:])]), names(ours[:Callers(ours[:])]))
		require.Equal(t, 2, Callers(ours[:2]))
	}
	descend(5)
}

func TestInBubble(t *testing.T) {
	require.False(t, InBubble())
	synctest.Test(t, func(t *testing.T) { require.True(t, InBubble()) })
}

func TestProcPinNamesAP(t *testing.T) {
	p := ProcPin()
	ProcUnpin()
	require.Less(t, uint(p), uint(runtime.GOMAXPROCS(0)))
}

// BenchmarkStartUp measures what the package adds to a program's start.
func BenchmarkStartUp(b *testing.B) {
	for b.Loop() {
		start()
	}
}
