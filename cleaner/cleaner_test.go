package cleaner_test

import (
	"io"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("runtime.handleEvent")) // wasm's event loop
}

func counted() (*ftl.Local[int], *atomic.Int64) {
	n := new(atomic.Int64)
	return &ftl.Local[int]{OnRemoval: func(int) { n.Add(1) }}, n
}

func TestReleasedWithinThreeCycles(t *testing.T) {
	testutil.NoGC(t)
	// The goroutine writes after its last use of the Local, and nothing orders
	// that before the callback but its end. The race detector must accept it.
	seen := make(chan int, 1)
	l := ftl.Local[*int]{Init: func() *int { return new(0) }, OnRemoval: func(p *int) { seen <- *p }}
	testutil.Plain(func() { *l.Get() = 7 })
	testutil.GC(3)
	testutil.Eventually(t, "the callback has run", func() bool { return len(seen) == 1 })
	require.Equal(t, 7, <-seen)
}

func TestSweepWaitsAndCounts(t *testing.T) {
	testutil.NoGC(t)
	var id ftl.Local[string]
	var seen []string
	l := ftl.Local[int]{OnRemoval: func(int) {
		time.Sleep(10 * time.Millisecond)
		seen = append(seen, id.Get())
	}}
	before := cleaner.ReadStats()
	testutil.Plain(func() { id.Set("its own"); l.Set(1) })
	n := cleaner.Sweep()
	require.Equal(t, []string{"its own"}, seen)
	after := cleaner.ReadStats()
	require.Positive(t, n)
	require.GreaterOrEqual(t, after.Released, before.Released+uint64(n))
	require.Greater(t, after.Sweeps, before.Sweeps)
	require.Zero(t, cleaner.Sweep())
}

func TestSweepWaitsForAnotherSweepsCallbacks(t *testing.T) {
	started, finished := make(chan struct{}), false
	l := ftl.Local[int]{OnRemoval: func(int) {
		close(started)
		time.Sleep(20 * time.Millisecond)
		finished = true
	}}
	testutil.Plain(func() { l.Set(1) })
	go cleaner.Sweep()
	<-started
	cleaner.Sweep()
	require.True(t, finished)
}

func TestEachCallbackRunsOnceWhateverRaces(t *testing.T) {
	calls := make([]atomic.Int32, testutil.Scale(100_000))
	var total atomic.Int64
	var marker ftl.Local[bool]
	l := ftl.Local[int]{OnRemoval: func(i int) {
		assert.False(t, marker.Get(), "a callback ran inside another goroutine's Set")
		calls[i].Add(1)
		total.Add(1)
	}}
	stop := cleaner.Start(time.Millisecond)
	defer stop()
	testutil.Parallel(4, func(worker int) {
		for i := worker; i < len(calls); i += 4 {
			testutil.Do(func() { marker.With(true, func() { l.Set(i) }) })
			if i%1001 == 0 {
				cleaner.Sweep()
				runtime.GC()
			}
		}
	})
	testutil.Eventually(t, "all are released", func() bool { return total.Load() >= int64(len(calls)) })
	cleaner.Sweep()
	for i := range calls {
		require.EqualValues(t, 1, calls[i].Load())
	}
}

func TestABacklogIsReleasedWithoutACollection(t *testing.T) {
	testutil.NoGC(t)
	l, released := counted()
	for range 6000 {
		testutil.Do(func() { l.Set(1) })
	}
	testutil.Eventually(t, "some are released", func() bool { return released.Load() > 1000 })
}

func TestLiveGoroutinesKeepTheirValues(t *testing.T) {
	l, released := counted()
	var done atomic.Bool
	wake := make(chan struct{})
	waits := []func(){
		func() { <-wake },
		func() {
			for !done.Load() {
				time.Sleep(time.Millisecond)
			}
		},
		func() {
			for !done.Load() {
				runtime.Gosched()
			}
		},
	}
	if r, w, err := os.Pipe(); err == nil { // wasm has no pipes
		r.Fd() // makes reads block in a system call
		go func() { <-wake; assert.NoError(t, w.Close()) }()
		waits = append(waits, func() { _, _ = io.ReadAll(r); assert.NoError(t, r.Close()) })
	}
	var set, ended sync.WaitGroup
	for _, wait := range waits {
		set.Add(1)
		ended.Go(func() {
			l.Set(1)
			set.Done()
			wait()
			assert.Equal(t, 1, l.Get())
		})
	}
	set.Wait()
	for range 5 {
		runtime.GC()
		cleaner.Sweep()
	}
	assert.Zero(t, released.Load())
	done.Store(true)
	close(wake)
	ended.Wait()
}

func TestTheFinalizerGoroutineKeepsItsValues(t *testing.T) {
	l, released := counted()
	set := make(chan struct{})
	runtime.SetFinalizer(new(*int), func(**int) { l.Set(1); close(set) })
	runtime.GC()
	<-set
	testutil.GC(2)
	cleaner.Sweep()
	require.Zero(t, released.Load())
}

func TestABlockedFinalizerDoesNotStopTheCleaner(t *testing.T) {
	blocked, unblock := make(chan struct{}), make(chan struct{})
	defer close(unblock)
	runtime.SetFinalizer(new(*int), func(**int) { cleaner.Sweep(); close(blocked); <-unblock })
	l, released := counted()
	testutil.Plain(func() { l.Set(1) })
	runtime.GC()
	<-blocked
	testutil.Plain(func() { l.Set(1) })
	testutil.Eventually(t, "both are released", func() bool { runtime.GC(); return released.Load() == 2 })
}

func TestScopesInRuntimeCleanupsDoNotRace(t *testing.T) {
	l, released := counted()
	for range 100 {
		runtime.AddCleanup(new(*int), func(v int) { fthread.Run(func() { l.Set(v) }) }, 1)
	}
	testutil.EventuallyGC(t, "all have run", func() bool { return released.Load() == 100 })
}

func TestABadCallbackStopsNoOther(t *testing.T) {
	var reports atomic.Int64
	previous := cleaner.SetPanicHandler(func(p *cleaner.PanicError) {
		assert.Equal(t, "boom", p.Value)
		assert.Contains(t, string(p.Stack), "testutil")
		reports.Add(1)
	})
	t.Cleanup(func() { cleaner.SetPanicHandler(previous) })
	unblock := make(chan struct{})
	defer close(unblock)
	var started atomic.Int64
	bad := ftl.Local[func()]{OnRemoval: func(end func()) { started.Add(1); end() }}
	good, released := counted()
	for _, end := range []func(){func() { <-unblock }, testutil.Endings["panic"], runtime.Goexit} {
		testutil.Plain(func() { bad.Set(end) })
		testutil.Plain(func() { good.Set(1) })
	}
	testutil.EventuallyGC(t, "the others are released", func() bool {
		return started.Load() == 3 && released.Load() == 3 && reports.Load() == 1
	})
	testutil.Plain(func() { good.Set(1) })
	cleaner.Sweep() // returns, though a callback is stuck
	testutil.Eventually(t, "a later one is released", func() bool { return released.Load() == 4 })
}

func TestSettingAndRemovingRegistersNothing(t *testing.T) {
	l, _ := counted()
	l.Set(0)
	before := cleaner.ReadStats()
	require.Zero(t, testutil.Allocs(t, func() { l.Set(1); l.Remove() }))
	require.LessOrEqual(t, cleaner.ReadStats().Registered, before.Registered)
}

func TestSynctest(t *testing.T) {
	if !testutil.InChild() { // so that the first use is inside the bubble
		out, err := testutil.Child(t)
		require.NoError(t, err, out)
		return
	}
	testutil.NoGC(t)
	l, released := counted()
	synctest.Test(t, func(t *testing.T) {
		stop := cleaner.Start(time.Minute)
		go l.Set(1)
		require.NoError(t, fthread.Start(func() { l.Set(1) }).Wait())
		time.Sleep(2 * time.Minute)
		synctest.Wait()
		require.EqualValues(t, 2, released.Load())
		stop()
		stop()
		go l.Set(1)
		synctest.Wait()
		cleaner.Sweep()
		require.EqualValues(t, 3, released.Load())
		sleepy := ftl.Local[int]{OnRemoval: func(int) { time.Sleep(time.Hour) }}
		go sleepy.Set(1)
		synctest.Wait()
		require.Equal(t, 1, cleaner.Sweep())
		l.Set(1)
	})
	testutil.EventuallyGC(t, "the bubble's last value is released", func() bool { return released.Load() == 4 })
}

func TestRegister(t *testing.T) {
	var calls atomic.Int64
	count := func() { calls.Add(1) }

	t.Run("Clean runs it once", func(t *testing.T) {
		obj := new([32]byte)
		c := cleaner.Register(obj, count)
		testutil.GC(2)
		require.Zero(t, calls.Load())
		runtime.KeepAlive(obj)
		testutil.Parallel(4, func(int) { c.Clean() })
		testutil.GC(2)
		require.EqualValues(t, 1, calls.Swap(0))
	})
	t.Run("unreachability runs it once, past one that blocks", func(t *testing.T) {
		unblock := make(chan struct{})
		defer close(unblock)
		cleaner.Register(new([32]byte), func() { <-unblock })
		testutil.GC(1)
		c := cleaner.Register(new([32]byte), count)
		testutil.EventuallyGC(t, "it has run", func() bool { return calls.Load() == 1 })
		c.Clean()
		require.EqualValues(t, 1, calls.Load())
	})
	t.Run("a panic is logged", func(t *testing.T) {
		log := testutil.CaptureLog(t)
		cleaner.Register(new([32]byte), func() { panic("in cleanup") })
		testutil.EventuallyGC(t, "it is logged", func() bool { return strings.Contains(log.String(), "in cleanup") })
		require.Positive(t, cleaner.ReadStats().Panics)
	})
}

func TestMisuse(t *testing.T) {
	require.Contains(t, testutil.Panic(func() { cleaner.Register[int](nil, func() {}) }), "nil object")
	require.Contains(t, testutil.Panic(func() { cleaner.Register(new(1), nil) }), "nil function")
	require.Contains(t, testutil.Panic(func() { cleaner.Start(0) }), "positive interval")
}
