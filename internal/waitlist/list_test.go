package waitlist

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestWaitersLeaveInOrderOrWhenCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l List
		var stock, asked atomic.Int64
		judge := func(need int64) Verdict {
			if asked.Add(1); stock.Load() < need {
				return Hold
			}
			stock.Add(-need)
			return Admit
		}
		wait := func(need int64) (chan Verdict, func()) {
			ctx, cancel := context.WithCancel(t.Context())
			verdict := make(chan Verdict, 1)
			go func() { verdict <- l.Wait(ctx, need, judge) }()
			synctest.Wait()
			return verdict, cancel
		}
		stock.Store(1)
		large, cancelLarge := wait(5)
		small, _ := wait(1)
		middle, cancelMiddle := wait(1)
		last, _ := wait(1)
		require.Empty(t, small, "it may not pass the large one")

		asked.Store(0)
		l.Serve(judge)
		require.EqualValues(t, 1, asked.Load(), "the cost does not follow the list's length")

		cancelMiddle()
		require.Equal(t, Hold, <-middle)
		cancelLarge()
		require.Equal(t, []Verdict{Hold, Admit}, []Verdict{<-large, <-small})
		l.Serve(func(int64) Verdict { return Dismiss })
		require.Equal(t, Dismiss, <-last)
		require.True(t, l.Empty())
	})
}

func TestByNeedPutsTheSmallestFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := List{ByNeed: true}
		for _, need := range []int64{2, 4, 1, 3} {
			go l.Wait(t.Context(), need, func(int64) Verdict { return Hold })
			synctest.Wait()
		}
		var served []int64
		l.Serve(func(need int64) Verdict { served = append(served, need); return Admit })
		require.Equal(t, []int64{1, 2, 3, 4}, served)
	})
}
