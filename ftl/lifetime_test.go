package ftl_test

import (
	"context"
	"io"
	"iter"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestADeadGoroutinesValueIsNeverSeen(t *testing.T) {
	for name, l := range map[string]*ftl.Local[int]{"plain": {}, "with OnRemoval": {OnRemoval: func(int) {}}} {
		t.Run(name, func(t *testing.T) {
			var other ftl.Local[int]
			keys := map[rt.Key]bool{}
			const n = 2000
			for range n {
				testutil.Do(func() {
					key, _ := rt.Self()
					keys[key] = true
					assert.False(t, isSet(l))
					other.Set(1)
					assert.Zero(t, l.Get())
					l.Set(1)
				})
			}
			require.Equal(t, ftl.FastPath(), len(keys) < n, "the runtime reused a g")
		})
	}
}

func TestAReaderGetsNoMap(t *testing.T) {
	var l ftl.Local[int]
	l.Set(1)
	testutil.NoGC(t)
	cleaner.Sweep() // burials have maps of their own
	before := cleaner.ReadStats().Maps
	var read sync.WaitGroup
	read.Add(500)
	testutil.Parallel(500, func(int) {
		assert.Zero(t, l.Get()+ftl.Len())
		read.Done()
		read.Wait()
	})
	require.LessOrEqual(t, cleaner.ReadStats().Maps, before+5)
}

func TestShortLivedLocalsLeaveMemoryFlat(t *testing.T) {
	n, removed, peak := testutil.Scale(1_000_000), 0, 0
	onRemoval := func(int) { removed++ }
	before := testutil.Heap()
	for i := range n {
		l := &ftl.Local[int]{OnRemoval: onRemoval}
		if isSet(l) {
			t.Fatal("a new Local has a value")
		}
		l.Set(i)
		peak = max(peak, ftl.Len())
	}
	require.Less(t, peak, 200_000)
	require.Less(t, testutil.Heap()-before, int64(16<<20))
	ftl.RemoveAll()
	require.Equal(t, n, removed)
}

func TestALocalThatItsCallbackRefersToIsCollected(t *testing.T) {
	type conn struct{ local ftl.Local[int] }
	c := new(conn)
	c.local.OnRemoval = func(c *conn) func(int) { return func(int) { runtime.KeepAlive(c) } }(c)
	c.local.Set(1)
	c.local.Remove()
	ref := weak.Make(c)
	testutil.EventuallyGC(t, "the Local is collected", func() bool { return ref.Value() == nil })
}

func TestValuesSurviveProfilingAndStackGrowth(t *testing.T) {
	var l ftl.Local[string]
	l.Set("kept")
	require.NoError(t, pprof.StartCPUProfile(io.Discard))
	defer pprof.StopCPUProfile()
	require.NoError(t, trace.Start(io.Discard))
	defer trace.Stop()

	var descend func(int) string
	descend = func(depth int) string {
		if depth == 0 {
			return l.Get()
		}
		return descend(depth - 1)
	}
	pprof.Do(t.Context(), pprof.Labels("job", "labelled"), func(context.Context) {
		require.Equal(t, "kept", descend(2000))
		fthread.Run(func() { l.Set("inner") })
		var profile strings.Builder
		require.NoError(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
		require.Contains(t, profile.String(), `"job":"labelled"`)
	})
	require.Equal(t, "kept", l.Get())
}

func TestMisusedMapsPanic(t *testing.T) {
	var l ftl.Local[int]
	l.Set(1)
	refused := func(t *testing.T, m ftl.Map, why string) {
		assert.Contains(t, testutil.Panic(func() { l.GetIn(m) }), why)
		assert.Contains(t, testutil.Panic(func() { l.SetIn(m, 2) }), why)
	}
	t.Run("zero", func(t *testing.T) { refused(t, ftl.Map{}, "zero Map") })
	t.Run("after its goroutine", func(t *testing.T) {
		var m ftl.Map
		require.NoError(t, fthread.Start(func() { m = ftl.Current() }).Wait())
		refused(t, m, "after its goroutine ended")
	})
	if !rt.Race {
		return
	}
	t.Run("from another goroutine", func(t *testing.T) {
		m := ftl.Current()
		testutil.Do(func() { refused(t, m, "another goroutine") })
	})
	t.Run("after its scope", func(t *testing.T) {
		outer, inner := ftl.Current(), ftl.Map{}
		fthread.Run(func() { inner = ftl.Current(); l.SetIn(outer, 3) })
		refused(t, inner, "after its scope ended")
		require.Zero(t, l.GetIn(outer))
	})
}

func TestPullAndAfterFuncRunElsewhere(t *testing.T) {
	l := ftl.Local[int]{Inherit: true}
	l.Set(1)
	next, stop := iter.Pull(func(yield func(int) bool) { yield(l.Get()) })
	defer stop()
	v, _ := next()
	require.Zero(t, v)

	seen := make(chan int)
	time.AfterFunc(0, func() { seen <- l.Get() })
	require.Zero(t, <-seen)
	time.AfterFunc(0, fthread.Wrap(func() { seen <- l.Get() }))
	require.Equal(t, 1, <-seen)
}

func TestASnapshotReleasesItsOwnClone(t *testing.T) {
	var live atomic.Int32
	l := ftl.Local[int]{
		Inherit:   true,
		Clone:     func(v int) int { live.Add(1); return v },
		OnRemoval: func(int) { live.Add(-1) },
	}
	l.With(5, func() {
		s := ftl.Capture()
		testutil.Parallel(8, func(int) { s.Run(func() { assert.Equal(t, 5, l.Get()) }) })
		require.EqualValues(t, 1, live.Load())
		runtime.KeepAlive(s)
	})
	testutil.EventuallyGC(t, "the clone is released", func() bool { return live.Load() == 0 })
	ftl.Snapshot{}.Run(func() { require.Zero(t, ftl.Len()) })
}

func TestAPanickingCloneLeaksNoOtherClone(t *testing.T) {
	clones, removed := 0, 0
	locals := make([]ftl.Local[int], 3)
	for i := range locals {
		locals[i].Inherit = true
		locals[i].OnRemoval = func(int) { removed++ }
		locals[i].Clone = func(v int) int {
			if clones++; clones == len(locals) {
				panic("no clone")
			}
			return v
		}
		locals[i].Set(i)
	}
	require.PanicsWithValue(t, "no clone", func() { ftl.Capture() })
	require.Equal(t, 2, removed)
	ftl.RemoveAll()
	require.Equal(t, 5, removed)
}
