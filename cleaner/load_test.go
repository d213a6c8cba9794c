package cleaner_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// worstBacklog has hundreds of goroutines share out jobs, each of which leaves one callback
// to be run. It returns the most callbacks that were seen waiting.
func worstBacklog(t *testing.T, jobs int64, job func(), started *atomic.Int64) int64 {
	if testing.Short() {
		t.Skip("saturates the CPU for seconds")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var done, worst atomic.Int64
	testutil.Parallel(300, func(int) {
		for done.Load() < jobs {
			job()
			if n := done.Add(1) - started.Load(); n > worst.Load() {
				worst.Store(n)
			}
		}
	})
	testutil.EventuallyGC(t, "all have started", func() bool { return started.Load() == done.Load() })
	return worst.Load()
}

func TestTheBacklogIsBoundedOnASaturatedCPU(t *testing.T) {
	jobs := int64(200_000)
	if rt.Race {
		jobs = 40_000
	}
	// A callback that wakes a goroutine pushes the next burial to the back of the run queue.
	for name, callback := range map[string]func(){"a quick callback": func() {}, "one that waits": func() { testutil.Do(func() {}) }} {
		t.Run(name, func(t *testing.T) {
			var started atomic.Int64
			l := ftl.Local[int]{OnRemoval: func(int) { started.Add(1); callback() }}
			require.Less(t, worstBacklog(t, jobs, func() { testutil.Do(func() { l.Set(1) }) }, &started), int64(16_000))
		})
	}
}

func TestNoSetWaitsForStuckCallbacks(t *testing.T) {
	if rt.Race || testing.Short() {
		t.Skip("keeps thousands of goroutines")
	}
	unblock := make(chan struct{})
	defer close(unblock)
	var started atomic.Int64
	l := ftl.Local[int]{OnRemoval: func(int) { started.Add(1); <-unblock }}
	require.Less(t, worstBacklog(t, 20_000, func() { testutil.Do(func() { l.Set(1) }) }, &started), int64(16_000))
}

func TestOrphansAreReleasedWithoutASearch(t *testing.T) {
	if !ftl.FastPath() || rt.Race {
		t.Skip("the portable path needs a search, and race builds make one with the collection that they force")
	}
	testutil.NoGC(t)
	cleaner.Sweep()
	l, released := counted()
	before := cleaner.ReadStats().Sweeps
	for range 5000 {
		testutil.Do(func() { l.Set(1) })
	}
	testutil.Eventually(t, "most are released", func() bool { return released.Load() > 3000 })
	require.LessOrEqual(t, cleaner.ReadStats().Sweeps, before+1, "the last collection may have left one to do")
}

// Under -race every collection may then be a forced one, which no sweep follows.
func TestASteadyLoadKeepsNoOtherValuesWaiting(t *testing.T) {
	if !rt.Race || testing.Short() {
		t.Skip("only race builds force collections")
	}
	testutil.NoGC(t)
	burst, released := counted()
	var all sync.WaitGroup
	all.Add(2000)
	testutil.Parallel(2000, func(int) { burst.Set(1); all.Done(); all.Wait() })
	load, _ := counted()
	testutil.Eventually(t, "the burst is released", func() bool {
		for range 100 {
			testutil.Do(func() { load.Set(1) })
		}
		return released.Load() == 2000
	})
}

func TestSlowCallbacksDoNotKeepTheProcessor(t *testing.T) {
	if testing.Short() {
		t.Skip("spins, which wasm cannot interrupt")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	testutil.NoGC(t)
	const ended = 200
	var started atomic.Int64
	l := ftl.Local[int]{OnRemoval: func(int) {
		started.Add(1)
		for start := time.Now(); time.Since(start) < time.Millisecond; {
			continue
		}
	}}
	var all sync.WaitGroup
	all.Add(ended)
	testutil.Parallel(ended, func(int) { l.Set(1); all.Done(); all.Wait() })
	go func() {
		for started.Load() < ended {
			cleaner.Sweep()
			runtime.Gosched()
		}
	}()
	longest := int64(0)
	for seen := longest; seen < ended; runtime.Gosched() {
		now := started.Load()
		seen, longest = now, max(longest, now-seen)
	}
	require.Less(t, longest, int64(ended/2), "callbacks that started during one yield")
}

func TestAForcedCollectionCausesNoOther(t *testing.T) {
	if !rt.Race {
		t.Skip("only race builds force collections")
	}
	testutil.NoGC(t)
	cleaner.Sweep()
	l, released := counted()
	testutil.Plain(func() { l.Set(1) })
	testutil.Eventually(t, "a collection has started a sweep", func() bool { runtime.GC(); return released.Load() > 0 })
	before := testutil.GCCycles()
	for i := range 600 { // too few to start a batch by themselves
		go l.Set(1)
		if time.Sleep(200 * time.Microsecond); i == 10 {
			go runtime.GC()
		}
	}
	require.LessOrEqual(t, testutil.GCCycles()-before, uint64(4), "ours and the one that it forces, and likewise from before")
}

func TestRegisteredFunctionsKeepUpOnASaturatedCPU(t *testing.T) {
	var started atomic.Int64
	job := func() { cleaner.Register(new([256]byte), func() { started.Add(1) }) }
	// Most of those that wait are waiting for the next collection.
	require.Less(t, worstBacklog(t, 400_000, job, &started), int64(150_000))
}
