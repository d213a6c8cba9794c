package recycler_test

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func TestASlowOnEvictDoesNotBendKeepFor(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	synctest.Test(t, func(t *testing.T) {
		p := recycler.Typed[int]{KeepFor: time.Minute, OnEvict: func(v int) {
			if v == 1 {
				time.Sleep(time.Minute)
			}
		}}
		p.Put(1)
		time.Sleep(30 * time.Second)
		p.Put(2)
		time.Sleep(30 * time.Second)
		require.Zero(t, p.Get(), "2 expired while 1 was evicted")
	})
}

func TestAPutKeepsItsValueIfAnotherEvictionEndsTheGoroutine(t *testing.T) {
	testutil.NoGC(t)
	synctest.Test(t, func(t *testing.T) {
		p := recycler.Typed[int]{KeepFor: time.Minute, MaxIdle: 1, OnEvict: func(int) { runtime.Goexit() }}
		p.Put(1)
		time.Sleep(time.Minute)
		testutil.Do(func() { p.Put(2) })
		require.Equal(t, 2, p.Get())
	})
}

func TestPutsAloneEvictAfterTheShortestKeepFor(t *testing.T) {
	testutil.NoGC(t)
	synctest.Test(t, func(t *testing.T) {
		var e evictions
		p := recycler.Typed[int]{KeepFor: 1, OnEvict: e.add}
		p.Put(1)
		time.Sleep(time.Second)
		p.Put(2)
		require.Equal(t, []int{1}, e.list())
	})
}

func TestClearMissesNoValueThatIsJustExpiring(t *testing.T) {
	testutil.NoGC(t)
	n := testutil.Scale(100_000)
	for round := range 8 {
		var evicted atomic.Int64
		p := recycler.Typed[int]{OnEvict: func(int) { evicted.Add(1) }}
		for v := range n {
			p.Put(v)
		}
		testutil.GC(1)
		runtime.GC() // ageing follows in the background
		time.Sleep(time.Duration(round) * 200 * time.Microsecond)
		p.Clear()
		require.EqualValues(t, n, evicted.Load())
	}
}

func TestNoCallEvictsAWholeBurst(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	synctest.Test(t, func(t *testing.T) {
		const burst = 3000
		evicted := 0
		p := recycler.Typed[int]{KeepFor: time.Minute, OnEvict: func(int) { evicted++ }}
		for range burst {
			p.Put(1)
		}
		time.Sleep(time.Minute)
		require.Zero(t, p.Get())
		require.Less(t, evicted, burst/10)
		for range burst / 50 {
			p.Put(2)
		}
		require.Equal(t, burst, evicted)
	})
}

// The callback gives up its turn at each value, as if many goroutines competed with it.
func TestEvictionKeepsPaceWithPut(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	const expired, puts = 3000, 500
	var evicted atomic.Int64
	start := make(chan struct{})
	p := recycler.Typed[int]{OnEvict: func(int) { <-start; evicted.Add(1); runtime.Gosched() }}
	defer p.Clear()
	for range expired {
		p.Put(1)
	}
	testutil.GC(3)
	close(start)
	for range puts {
		p.Put(2)
	}
	require.Greater(t, evicted.Load(), int64(puts/2))
}
