package drain_test

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// The consumer keeps one value waiting, as a steady producer would.
func TestEveryBatchIsBounded(t *testing.T) {
	for name, c := range map[string]struct {
		opts []drain.Option
		want int
	}{
		"by default":          {nil, 256},
		"by a lower limit":    {[]drain.Option{drain.WithLimit(64)}, 64},
		"not by a higher one": {[]drain.Option{drain.WithLimit(5000)}, 256},
		"by the option":       {[]drain.Option{drain.WithMaxBatch(300), drain.WithLimit(64)}, 300},
	} {
		t.Run(name, func(t *testing.T) {
			forms(t, func(t *testing.T, form drain.Form) {
				var q *drain.Queue[int]
				batches := []int{0}
				q = drain.New(func(v int) {
					if batches[len(batches)-1]++; v > 1 {
						q.Emit(v - 1)
					}
				}, append(c.opts, drain.WithForm(form), drain.WithBatchEnd(func() { batches = append(batches, 0) }))...)
				q.Emit(3 * c.want)
				size := c.want
				if form == drain.PerValue || form == drain.FastPath {
					size = 1
				}
				require.Equal(t, append(slices.Repeat([]int{size}, 3*c.want/size), 0), batches)
			})
		})
	}
}

func TestAGoroutineTakesOverAfterATurn(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	forms(t, func(t *testing.T, form drain.Form) {
		for _, hook := range []func(){nil, func() {}} {
			for _, c := range []struct{ turn, values int }{{1, 1}, {1, 2}, {5, 5}, {5, 1001}} {
				var q *drain.Queue[int]
				caller, byCaller, all, emitted := rt.ID(), 0, 0, make(chan struct{})
				q = drain.New(func(v int) {
					if all++; rt.ID() == caller {
						byCaller++
					}
					if v < c.values {
						q.Emit(v + 1)
					} else {
						close(emitted)
					}
				}, drain.WithForm(form), drain.WithMaxTurn(c.turn), drain.WithBatchEnd(hook))
				require.True(t, q.TryEmit(1))
				<-emitted
				require.NoError(t, q.Close(t.Context()))
				require.Equal(t, []int{c.turn, c.values}, []int{byCaller, all})
			}
		}
	})
}

func TestAllBoundsTogetherLoseNothing(t *testing.T) {
	forms(t, func(t *testing.T, form drain.Form) {
		each, next, unflushed, faults := testutil.Scale(10_000), [8]int{}, 0, 0
		q := drain.New(func(v [2]int) {
			if unflushed++; v[1] != next[v[0]] || unflushed > 3 {
				faults++
			}
			next[v[0]]++
		}, drain.WithForm(form), drain.WithLimit(4), drain.WithMaxBatch(3), drain.WithMaxTurn(5),
			drain.WithBatchEnd(func() { unflushed = 0 }))
		testutil.Parallel(len(next), func(p int) {
			for i := range each {
				if err := q.EmitContext(context.Background(), [2]int{p, i}); err != nil {
					t.Error(err)
				}
			}
		})
		require.NoError(t, q.Close(t.Context()))
		require.Equal(t, slices.Repeat([]int{each}, len(next)), next[:])
		require.Zero(t, faults+unflushed)
	})
}
