package drain_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A call that consumes is ordered after the one before. So here nothing is consumed,
// or the drainer is a third goroutine.
func TestCallsThatDoNotConsumeHideNoRace(t *testing.T) {
	t.Run("idle", func(t *testing.T) {
		testutil.HidesNoRace(t, drain.New(func(int) {}).Flush)
	})
	t.Run("closed", func(t *testing.T) {
		q := drain.New(func(int) {})
		testutil.HidesNoRace(t, func() { _ = q.Close(context.Background()); q.TryEmit(0) })
	})
	t.Run("busy", func(t *testing.T) {
		entered, leave := make(chan bool, 100), make(chan struct{})
		defer close(leave)
		block := func() { entered <- true; <-leave }
		q, s := drain.New(func(int) { block() }, drain.WithLimit(2)), drain.NewSignal(block)
		go q.Emit(0)
		go s.Raise()
		<-entered
		<-entered
		testutil.HidesNoRace(t, func() {
			q.Emit(1)
			q.TryEmit(2)
			q.Flush()
			s.Raise()
			_ = q.EmitContext(&endsWhenAwaited{Context: context.Background()}, 3)
		})
	})
}

// endsWhenAwaited needs no timer, which would order its users.
type endsWhenAwaited struct {
	context.Context
	err error
}

func (c *endsWhenAwaited) Err() error { return c.err }

func (c *endsWhenAwaited) Done() <-chan struct{} {
	done := make(chan struct{})
	close(done)
	c.err = context.Canceled
	return done
}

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
