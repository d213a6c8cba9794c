package drain_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A stuck queue has a limit of 1, its drainer in the consumer with the value 0, and
// the value 1 waiting. The consumer takes a function from steps for each value.
type stuck struct {
	*drain.Queue[int]
	steps chan func()
	got   []int // and -1 for the end of a batch
}

func whileStuck(t *testing.T, test func(*testing.T, *stuck)) {
	forms(t, func(t *testing.T, form drain.Form) {
		synctest.Test(t, func(t *testing.T) {
			q := &stuck{steps: make(chan func())}
			q.Queue = drain.New(func(v int) {
				if step := <-q.steps; step != nil {
					step()
				}
				q.got = append(q.got, v)
			}, drain.WithForm(form), drain.WithLimit(1), drain.WithBatchEnd(func() { q.got = append(q.got, -1) }))
			go testutil.Panic(func() { q.Emit(0) })
			synctest.Wait()
			require.NoError(t, q.EmitContext(t.Context(), 1))
			test(t, q)
		})
	})
}

// start returns once call has returned or is waiting.
func start(call func() error) chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	synctest.Wait()
	return result
}

func (q *stuck) emit(ctx context.Context, v int) chan error {
	return start(func() error { return q.EmitContext(ctx, v) })
}

func (q *stuck) close(ctx context.Context) chan error {
	return start(func() error { return q.Close(ctx) })
}

func TestEmitContextWaitsForRoomInTurn(t *testing.T) {
	whileStuck(t, func(t *testing.T, q *stuck) {
		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		second, impatient, third := q.emit(t.Context(), 2), q.emit(brief, 9), q.emit(t.Context(), 3)
		require.ErrorIs(t, <-impatient, context.DeadlineExceeded)
		require.Empty(t, second)

		q.steps <- nil
		require.NoError(t, <-second)
		synctest.Wait()
		require.Empty(t, third)
		q.steps <- nil
		require.NoError(t, <-third)

		close(q.steps)
		synctest.Wait()
		require.ErrorIs(t, q.EmitContext(brief, 9), context.DeadlineExceeded, "also with room")
		require.Equal(t, []int{0, -1, 1, -1, 2, -1, 3, -1}, q.got)
	})
}

func TestCloseWaitsAndRefuses(t *testing.T) {
	whileStuck(t, func(t *testing.T, q *stuck) {
		refuses := func() {
			require.False(t, q.TryEmit(9))
			require.ErrorIs(t, q.EmitContext(t.Context(), 9), drain.ErrClosed)
			require.PanicsWithError(t, drain.ErrClosed.Error(), func() { q.Emit(9) })
		}
		brief, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		waiting, patient := q.emit(t.Context(), 9), q.close(t.Context())
		require.ErrorIs(t, <-waiting, drain.ErrClosed)
		require.ErrorIs(t, q.Close(brief), context.DeadlineExceeded)
		refuses()
		require.Empty(t, patient)

		close(q.steps)
		require.NoError(t, <-patient)
		synctest.Wait()
		refuses()
		require.NoError(t, q.Close(brief))
		require.Equal(t, []int{0, -1, 1, -1}, q.got)
	})
}

func TestAWaiterTakesOverAfterAPanic(t *testing.T) {
	for name, wait := range map[string]func(*stuck) chan error{
		"EmitContext": func(q *stuck) chan error { return q.emit(context.Background(), 2) },
		"Close":       func(q *stuck) chan error { return q.close(context.Background()) },
	} {
		for _, ending := range []string{"panic", "Goexit"} {
			t.Run(name+" after "+ending, func(t *testing.T) {
				whileStuck(t, func(t *testing.T, q *stuck) {
					result := wait(q)
					q.steps <- testutil.Endings[ending]
					close(q.steps)
					require.NoError(t, <-result)
					require.Contains(t, q.got, 1)
				})
			})
		}
	}
}

func TestTheConsumerCanCloseWithoutWaiting(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var q *drain.Queue[int]
	q = drain.New(func(int) { require.ErrorIs(t, q.Close(ended), context.Canceled) })
	q.Emit(0)
	require.False(t, q.TryEmit(1))
}

func TestWaitersKeepTheirOrderAfterAPanic(t *testing.T) {
	for _, panics := range [][]int{{0}, {1}, {0, 1, 2}, {3, 5}} {
		forms(t, func(t *testing.T, form drain.Form) {
			synctest.Test(t, func(t *testing.T) {
				var got []int
				proceed := make(chan struct{})
				q := drain.New(func(v int) {
					<-proceed
					if got = append(got, v); slices.Contains(panics, v) {
						panic("boom")
					}
				}, drain.WithForm(form), drain.WithLimit(1))
				for v := range 8 { // 0 is being consumed, 1 is queued, and the others wait
					go testutil.Panic(func() { assert.NoError(t, q.EmitContext(t.Context(), v)) })
					synctest.Wait()
				}
				close(proceed)
				synctest.Wait()
				require.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7}, got, "with panics at %v", panics)
			})
		})
	}
}

func TestTheLimitHoldsAfterAPanic(t *testing.T) {
	whileStuck(t, func(t *testing.T, q *stuck) {
		q.steps <- testutil.Endings["panic"]
		synctest.Wait()
		go q.Flush()
		synctest.Wait()
		require.True(t, q.TryEmit(2))
		third := q.emit(t.Context(), 3)
		require.Empty(t, third)
		close(q.steps)
		require.NoError(t, <-third)
	})
}
