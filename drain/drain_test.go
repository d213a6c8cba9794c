package drain_test

import (
	"runtime"
	"slices"
	"strconv"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func forms(t *testing.T, test func(t *testing.T, form drain.Form)) {
	for name, form := range map[string]drain.Form{
		"Blend": drain.Blend, "PerValue": drain.PerValue, "FastPath": drain.FastPath, "Batch": drain.Batch,
	} {
		t.Run(name, func(t *testing.T) { test(t, form) })
	}
}

// The consumer's state has no lock, so the race detector checks the ordering.
func TestEveryValueIsConsumedOnceAndInOrder(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		each, next, unflushed, disorder := testutil.Scale(100_000), [8]int{}, 0, 0
		q := drain.New(func(v [2]int) {
			if v[1] != next[v[0]] {
				disorder++
			}
			next[v[0]]++
			unflushed++
		}, drain.WithForm(form), drain.WithBatchEnd(func() { unflushed = 0 }))
		testutil.Parallel(len(next), func(p int) {
			for i := range each {
				q.Emit([2]int{p, i})
			}
		})
		require.Equal(t, slices.Repeat([]int{each}, len(next)), next[:])
		require.Zero(t, disorder+unflushed)
	})
}

func TestEmittingFromTheConsumerQueues(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		var q *drain.Queue[int]
		trace := ""
		q = drain.New(func(v int) {
			if v == 0 {
				q.Emit(1)
				q.Emit(2)
			}
			trace += strconv.Itoa(v)
		}, drain.WithForm(form), drain.WithBatchEnd(func() { trace += "|" }))
		q.Emit(0)
		q.Flush()
		if form == drain.Blend || form == drain.Batch {
			require.Equal(t, "012|", trace)
		} else {
			require.Equal(t, "0|1|2|", trace)
		}
	})
}

func TestTheQueueSurvivesItsConsumer(t *testing.T) {
	resumes := map[string]func(*drain.Queue[int]) []int{
		"Emit":    func(q *drain.Queue[int]) []int { q.Emit(3); return []int{1, 2, 3} },
		"TryEmit": func(q *drain.Queue[int]) []int { q.TryEmit(3); return []int{1, 2, 3} },
		"Flush":   func(q *drain.Queue[int]) []int { q.Flush(); return []int{1, 2} },
	}
	forms(t, func(t *testing.T, form drain.Form) {
		for ending, want := range map[string]any{"panic": "boom", "Goexit": nil} {
			for name, resume := range resumes {
				var q *drain.Queue[int]
				var got []int
				q = drain.New(func(v int) {
					if v == 0 {
						q.Emit(1)
						q.Emit(2)
						testutil.Endings[ending]()
					}
					got = append(got, v)
				}, drain.WithForm(form), drain.WithLimit(2))
				testutil.Do(func() {
					defer func() { assert.Equal(t, want, recover()) }()
					q.Emit(0)
					t.Error("Emit returned")
				})
				require.Empty(t, got)
				want := resume(q)
				require.Equal(t, want, got, "%s after %s", name, ending)
			}
		}
	})
}

func TestTryEmitRefusesWhenFull(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		var q *drain.Queue[int]
		var got []int
		q = drain.New(func(v int) {
			if got = append(got, v); v == 0 {
				require.Equal(t, []bool{true, true, false}, []bool{q.TryEmit(1), q.TryEmit(2), q.TryEmit(3)})
				q.Emit(4)
			}
		}, drain.WithForm(form), drain.WithLimit(2))
		require.True(t, q.TryEmit(0))
		require.True(t, q.TryEmit(5))
		require.Equal(t, []int{0, 1, 2, 4, 5}, got)
	})
}

func TestNothingIsKeptOrAllocated(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		q := drain.New(func(*[64]byte) {}, drain.WithForm(form))
		v := new([64]byte)
		ref := weak.Make(v)
		q.Emit(v)
		runtime.GC()
		require.Nil(t, ref.Value())
		require.Zero(t, testing.AllocsPerRun(1000, func() { q.Emit(nil) }))
	})
}

func TestSignalMergesRequests(t *testing.T) {
	var s *drain.Signal
	runs := 0
	s = drain.NewSignal(func() {
		switch runs++; runs {
		case 1:
			testutil.Parallel(5, func(int) { s.Raise() })
		case 3:
			panic("boom")
		}
	})
	s.Raise()
	require.Equal(t, 2, runs)
	require.PanicsWithValue(t, "boom", s.Raise)
	s.Raise()
	require.Equal(t, 4, runs)
}

func TestMisuse(t *testing.T) {
	for message, call := range map[string]func(){
		"nil consumer":          func() { drain.New[int](nil) },
		"nil function":          func() { drain.NewSignal(nil) },
		"at least 1, not 0":     func() { drain.WithLimit(0) },
		"WithMaxBatch needs":    func() { drain.WithMaxBatch(0) },
		"WithMaxTurn needs":     func() { drain.WithMaxTurn(-1) },
		"unknown Form 9":        func() { drain.WithForm(9) },
		"not made by New":       func() { new(drain.Queue[int]).Emit(1) },
		"not made by NewSignal": new(drain.Signal).Raise,
	} {
		require.Contains(t, testutil.Panic(call), message)
	}
}

func TestAPanicInTheHookEndsItsBatch(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		trace := ""
		q := drain.New(func(v int) { trace += strconv.Itoa(v) }, drain.WithForm(form), drain.WithBatchEnd(func() {
			trace += "|"
			panic("boom")
		}))
		for v := range 3 {
			require.Equal(t, "boom", testutil.Panic(func() { q.Emit(v) }))
		}
		q.Flush()
		require.Equal(t, "0|1|2|", trace)
	})
}

func TestABatchThatAPanicCutShortStillEnds(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		ends := 0
		q := drain.New(func(int) { panic("boom") }, drain.WithForm(form), drain.WithBatchEnd(func() { ends++ }))
		require.Equal(t, "boom", testutil.Panic(func() { q.Emit(0) }))
		q.Flush()
		require.Equal(t, 1, ends)
	})
}
