package recycler_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

// evictions records the calls of an OnEvict.
type evictions struct {
	mu     sync.Mutex
	values []int
}

func (e *evictions) add(v int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.values = append(e.values, v)
}

func (e *evictions) list() []int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return append([]int(nil), e.values...)
}

func (e *evictions) await(t *testing.T, want ...int) {
	t.Helper()
	testutil.Eventually(t, "they are evicted", func() bool { return len(e.list()) >= len(want) })
	require.ElementsMatch(t, want, e.list())
}

func putAll(p *recycler.Typed[int], values ...int) {
	for _, v := range values {
		p.Put(v)
	}
}

// catchPanics collects what reaches the cleaner's panic handler.
func catchPanics(t *testing.T) *testutil.Log {
	log := new(testutil.Log)
	previous := cleaner.SetPanicHandler(func(err *cleaner.PanicError) { _, _ = log.Write([]byte(err.Error())) })
	t.Cleanup(func() { cleaner.SetPanicHandler(previous) })
	return log
}

func TestOnEvictRunsForEveryKindOfDrop(t *testing.T) {
	testutil.NoGC(t)
	t.Run("Keep", func(t *testing.T) {
		var e evictions
		p := recycler.Typed[int]{OnEvict: e.add, Keep: func(v int) bool { return v < 2 }}
		putAll(&p, 1, 2)
		require.Equal(t, []int{2}, e.list())
	})
	t.Run("the limit, before Reset", func(t *testing.T) {
		var e, reset evictions
		p := recycler.Typed[int]{OnEvict: e.add, Reset: reset.add, MaxIdle: 2}
		putAll(&p, 1, 2, 3)
		require.Equal(t, []int{3}, e.list())
		require.Equal(t, []int{1, 2}, reset.list())
		require.EqualValues(t, 1, p.Stats().Dropped)
	})
	t.Run("age", func(t *testing.T) {
		var e evictions
		p, counted := recycler.Typed[int]{OnEvict: e.add}, cycles()
		putAll(&p, 1, 2)
		oneGC(t, &counted)
		require.Empty(t, e.list())
		held := p.Get()
		oneGC(t, &counted)
		e.await(t, 3-held)
		runtime.KeepAlive(&p)
	})
	t.Run("Clear", func(t *testing.T) {
		var e evictions
		p := recycler.Typed[int]{OnEvict: e.add}
		testutil.Parallel(4, func(i int) { p.PutIn(ftl.Current(), i+1) })
		p.Clear()
		require.ElementsMatch(t, []int{1, 2, 3, 4}, e.list())
		require.Zero(t, p.Get())
	})
	t.Run("the pool's death", func(t *testing.T) {
		var e evictions
		putAll(&recycler.Typed[int]{OnEvict: e.add, KeepFor: time.Hour}, 1, 2)
		testutil.EventuallyGC(t, "they are evicted", func() bool { return len(e.list()) == 2 })
	})
}

func TestAPoolThatItsOnEvictRefersToIsCollected(t *testing.T) {
	p := new(recycler.Typed[int])
	self := p
	p.OnEvict = func(int) { self.Get() }
	p.Put(1)
	ref := weak.Make(p)
	testutil.EventuallyGC(t, "the pool is collected", func() bool { return ref.Value() == nil })
}

func TestOnEvictMayUseThePoolAndEndAnyhow(t *testing.T) {
	testutil.NoGC(t)
	for name, end := range testutil.Endings {
		for _, byAge := range []bool{false, true} {
			t.Run(name, func(t *testing.T) {
				panics := catchPanics(t)
				var e evictions
				p := new(recycler.Typed[int])
				p.OnEvict = func(v int) {
					if v < 100 {
						p.Put(100 + v)
						p.Clear()
					}
					e.add(v)
					end()
				}
				putAll(p, 1, 2, 3)
				if byAge {
					testutil.GC(2)
				} else {
					testutil.Do(p.Clear)
				}
				if name == "Goexit" { // it unwinds the outer callback too, before that records its value
					testutil.Eventually(t, "the inner ones ran", func() bool { return len(e.list()) >= 3 })
					require.Subset(t, e.list(), []int{101, 102, 103})
					return
				}
				e.await(t, 1, 2, 3, 101, 102, 103)
				p.Clear()
				require.Equal(t, name == "panic", panics.String() != "")
			})
		}
	}
}

func TestClearWaitsForAnEvictionInTheBackground(t *testing.T) {
	testutil.NoGC(t)
	started, proceed := make(chan int, 2), make(chan struct{})
	var finished atomic.Int32
	p := recycler.Typed[int]{OnEvict: func(v int) {
		if started <- v; len(started) == 1 {
			<-proceed
			time.Sleep(10 * time.Millisecond)
		} else {
			close(proceed)
		}
		finished.Add(1)
	}}
	putAll(&p, 1, 2)
	testutil.EventuallyGC(t, "one is being evicted", func() bool { return len(started) == 1 })
	p.Clear()
	require.EqualValues(t, 2, finished.Load())
}

func TestEachValueIsGotOrEvictedOnceWhateverRaces(t *testing.T) {
	for _, keepFor := range []time.Duration{0, 50 * time.Microsecond} {
		const workers, maxIdle = 6, 5
		each := testutil.Scale(50_000)
		fates := make([]atomic.Int32, workers*each+1)
		p := recycler.Typed[int]{OnEvict: func(v int) { fates[v].Add(1) }, MaxIdle: maxIdle, KeepFor: keepFor}
		testutil.Parallel(workers, func(worker int) {
			for i := range each {
				p.Put(1 + worker*each + i)
				switch {
				case i%3 != 0:
					fates[p.Get()].Add(1)
				case i%999 == 0 && worker == 0:
					runtime.GC()
				case i%99 == 0 && worker == 1:
					p.Clear()
				}
			}
		})
		left := 0
		for v := p.Get(); v != 0; v = p.Get() {
			fates[v].Add(1)
			left++
		}
		require.LessOrEqual(t, left, maxIdle)
		p.Clear()
		for v := 1; v < len(fates); v++ {
			if n := fates[v].Load(); n != 1 {
				t.Fatalf("value %d was got or evicted %d times", v, n)
			}
		}
	}
}

func TestMaxIdleIsExact(t *testing.T) {
	testutil.NoGC(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	p := recycler.Typed[int]{MaxIdle: 7, Reset: func(v int) {
		if v < 0 {
			panic("refused")
		}
	}}
	require.Equal(t, "refused", testutil.Panic(func() { p.Put(-1) }))
	for range 3 {
		testutil.Parallel(8, func(int) { putAll(&p, 1, 1, 1) })
		idle := 0
		for p.Get() == 1 {
			idle++
		}
		require.Equal(t, 7, idle)
	}
}

func TestKeepForOutlastsCollections(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	p := recycler.Typed[int]{KeepFor: time.Hour}
	p.Put(1)
	testutil.GC(5)
	require.Equal(t, 1, p.Get())
}

func TestKeepForEnds(t *testing.T) {
	testutil.NoGC(t)
	t.Run("at a collection", func(t *testing.T) {
		var e evictions
		p := recycler.Typed[int]{KeepFor: time.Millisecond, OnEvict: e.add}
		p.Put(1)
		time.Sleep(2 * time.Millisecond)
		require.Empty(t, e.list(), "there is no timer")
		testutil.GC(1)
		e.await(t, 1)
		runtime.KeepAlive(&p)
	})
	t.Run("under light use, without a collection", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			var e evictions
			p := recycler.Typed[int]{KeepFor: time.Minute, OnEvict: e.add}
			putAll(&p, 1, 2, 3)
			for second := 1; second <= 75; second++ {
				time.Sleep(time.Second)
				p.Put(p.Get())
				assert.True(t, second >= 60 || len(e.list()) == 0)
			}
			require.NotEmpty(t, e.list())
			time.Sleep(time.Minute)
			require.Zero(t, p.Get())
			require.ElementsMatch(t, []int{1, 2, 3}, e.list())
		})
	})
}

func TestASteadySurplusIsEvictedAfterOneCollection(t *testing.T) {
	testutil.NoGC(t)
	var e evictions
	p, counted := recycler.Typed[int]{OnEvict: e.add}, cycles()
	for v := range 5 {
		p.Put(v)
		oneGC(t, &counted)
	}
	e.await(t, 0, 1, 2, 3, 4)
	runtime.KeepAlive(&p)
}

func TestClearEmptiesEveryTierOfAPlainPool(t *testing.T) {
	testutil.NoGC(t)
	var p recycler.Typed[int]
	m := ftl.Current()
	p.Put(1)
	testutil.GC(1)
	beBusy(func() { p.PutIn(m, p.GetIn(m)+1) })
	putAll(&p, 1, 2, 3)
	p.Clear()
	require.Zero(t, p.Stats().Caches)
	require.Zero(t, p.GetIn(m))
	p.Put(4)
	require.Contains(t, []int{0, 4}, p.Get())
}

func TestBadOptionsPanic(t *testing.T) {
	for want, p := range map[string]*recycler.Typed[int]{"MaxIdle -1": {MaxIdle: -1}, "KeepFor -1s": {KeepFor: -time.Second}} {
		for _, use := range []func(){func() { p.Get() }, func() { p.Put(1) }, p.Clear} {
			require.Contains(t, testutil.Panic(use), want)
		}
	}
	for _, first := range []int{0, 1} {
		p := recycler.Typed[int]{MaxIdle: first}
		p.Put(1)
		p.MaxIdle = 2
		require.Contains(t, testutil.Panic(func() { p.Put(1) }), "changed after the pool's first use")
	}
}

func TestOptionsAllocateNothing(t *testing.T) {
	p := recycler.Typed[[]byte]{OnEvict: func([]byte) {}, MaxIdle: 4, KeepFor: time.Hour}
	require.Zero(t, testutil.Allocs(t, func() { p.Put(p.Get()) }))
}
