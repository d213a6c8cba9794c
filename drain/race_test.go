package drain_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestThePromisedEdgesAreDrawn(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		for form := drain.Blend; form <= drain.Batch; form++ {
			shared := 0
			use := func(v int) {
				if shared++; v < 0 {
					panic("boom")
				}
			}
			q := drain.New(use, drain.WithForm(form), drain.WithBatchEnd(func() { use(0) }))
			bare := drain.New(use, drain.WithForm(form))
			s := drain.NewSignal(func() { use(0) })
			emit := func(q *drain.Queue[int], v int) func() {
				return func() { testutil.Panic(func() { q.Emit(v) }) }
			}
			for _, q := range []*drain.Queue[int]{q, bare} {
				testutil.InTurn(emit(q, 0), emit(q, -1), q.Flush, emit(q, 0), func() { _ = q.Close(context.Background()); use(0) })
			}
			testutil.InTurn(s.Raise, s.Raise)
		}
	}))
}

func TestWaitInABubbleComesAfterABlockedEmitContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		resume := make(chan struct{})
		defer close(resume)
		q := drain.New(func(int) { <-resume }, drain.WithLimit(1))
		go q.Emit(0)
		synctest.Wait()
		q.Emit(1)
		waiting := false
		go func() {
			waiting = true
			_ = q.EmitContext(t.Context(), 2) // until the test ends
		}()
		synctest.Wait()
		require.True(t, waiting)
	})
}
