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
		judge := func(need int) Verdict {
			if asked.Add(1); stock.Load() < int64(need) {
				return Hold
			}
			stock.Add(-int64(need))
			return Admit
		}
		wait := func(need int) (chan Verdict, func()) {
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
		l.Serve(func(int) Verdict { return Dismiss })
		require.Equal(t, Dismiss, <-last)
		require.True(t, l.Empty())
	})
}
