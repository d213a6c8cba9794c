package mpsc

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestEachProducersValuesLeaveOnceAndInOrder(t *testing.T) {
	const producers = 8
	each := testutil.Scale(200_000)
	var q Queue[[2]int]
	q.Init(0, 0)
	go testutil.Parallel(producers, func(p int) {
		for i := range each {
			q.Push([2]int{p, i})
		}
	})
	var next [producers]int
	for taken := 0; taken < producers*each; {
		v, ok := q.Pop()
		if !ok {
			runtime.Gosched()
			continue
		}
		if v[1] != next[v[0]] {
			t.Fatalf("producer %d: got %d, want %d", v[0], v[1], next[v[0]])
		}
		next[v[0]]++
		taken++
	}
	_, ok := q.Pop()
	require.False(t, ok)
}

func TestTheLimitIsExact(t *testing.T) {
	var q Queue[int]
	q.Init(1, 5)
	var accepted atomic.Int32
	testutil.Parallel(20, func(i int) {
		if q.TryPush(i) {
			accepted.Add(1)
		}
	})
	require.EqualValues(t, 5, accepted.Load())
	q.Pop()
	require.True(t, q.TryPush(0))
	require.False(t, q.TryPush(0))
}

func TestAStalledProducerHoldsUpNobody(t *testing.T) {
	var q Queue[int]
	q.Init(1, 0)
	r := q.first
	r.tail.Add(1) // a claim without its write
	for i := 1; i < 10; i++ {
		q.Push(i)
	}
	_, ok := q.Pop()
	require.False(t, ok)
	require.False(t, q.Idle())

	r.cells[0].turn.Store(1)
	for want := range 10 {
		v, ok := q.Pop()
		require.True(t, ok)
		require.Equal(t, want, v)
	}
	require.True(t, q.Idle())
}

func TestTheRingShrinksAfterABurst(t *testing.T) {
	var q Queue[int]
	q.Init(1, 0)
	run := func(n int) {
		for i := range n {
			q.Push(i)
		}
		for i := range n + 1 {
			v, ok := q.Pop()
			require.True(t, ok && v == i || !ok && i == n)
		}
	}
	run(20_000)
	require.True(t, q.Oversized())
	for range 3 * calmRuns {
		run(2)
	}
	require.False(t, q.Oversized())
}

func TestParkedProducersDoNotEachMakeALargeRing(t *testing.T) {
	for parked, want := range map[int]int{0: 8192, runtime.GOMAXPROCS(0): 64} {
		var q Queue[int]
		q.Init(12, 0)
		q.first.makers.Store(int32(parked))
		for i := range 4097 {
			q.Push(i)
		}
		require.Equal(t, want, q.last.Load().size())
	}
}

func TestASealedQueueKeepsItsValuesAndTakesNoMore(t *testing.T) {
	var q Queue[int]
	q.Init(0, 0)
	for i := range 5 {
		require.True(t, q.Push(i))
	}
	require.False(t, q.Sealed())
	q.Seal()
	require.False(t, q.Push(9) || q.TryPush(9))
	for want := range 5 {
		require.False(t, q.Exhausted())
		v, _ := q.Pop()
		require.Equal(t, want, v)
	}
	_, ok := q.Pop()
	require.True(t, !ok && q.Sealed() && q.Exhausted())
}
