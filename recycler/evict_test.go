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
