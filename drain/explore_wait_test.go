//go:build fastlocal_explore

package drain

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A cancellable is a context whose end the explorer can schedule.
type cancellable struct {
	context.Context
	ended step.Bool
	done  chan struct{}
}

func (c *cancellable) Done() <-chan struct{} { return c.done }

func (c *cancellable) Err() error {
	if c.ended.Load() {
		return context.Canceled
	}
	return nil
}

// play has each thread follow a script. A lower-case letter is a value for EmitContext,
// an upper-case one for TryEmit, and a digit for an EmitContext that '-' cancels. '.' is
// Close. '!' is a value on which the consumer panics, and comes first in its script.
func play(scripts []string, opts ...Option) step.Scenario {
	var (
		clock         step.Int32
		got, accepted []byte
		unclosed      int
		inside        bool
		fault         error
		q             *Queue[byte]
	)
	failIf := func(bad bool, what string) {
		if bad {
			fault = fmt.Errorf("%s: consumed %q, accepted %q", what, got, accepted)
		}
	}
	closedAt := -1 // how many were consumed when a Close returned
	q = New(func(v byte) {
		failIf(inside, "two consumers")
		inside = true
		clock.Add(1) // lets the others run
		inside, unclosed = false, unclosed+1
		failIf(unclosed > q.maxBatch, "too long a batch")
		if v == '!' {
			panic("boom")
		}
		got = append(got, v)
	}, append(opts, WithLimit(1), WithBatchEnd(func() { unclosed = 0 }))...)
	q.queue.Init(0, 1)

	forever, brief := context.Background(), &cancellable{done: make(chan struct{})}
	var s step.Scenario
	for _, script := range scripts {
		s.Threads = append(s.Threads, func() {
			refused := false
			for _, v := range []byte(script) {
				ok := false
				switch {
				case v == '.':
					failIf(q.Close(forever) != nil, "Close failed")
					clock.Add(1)
					failIf(unclosed > 0 || inside, "Close returned early")
					closedAt, refused = len(got), true
				case v == '-':
					brief.ended.Store(true)
					close(brief.done)
				case v == '!':
					// Only the fast path makes sure that the panic reaches this thread.
					if !q.wip.CompareAndSwap(0, 1) {
						break
					}
					if q.queue.Idle() {
						testutil.Panic(func() { q.handOver(v) })
					} else {
						q.catchUp()
					}
				case v >= 'a':
					ok = q.EmitContext(forever, v) == nil
					refused = refused || !ok
				case v >= 'A':
					ok = q.TryEmit(v)
				default:
					ok = q.EmitContext(brief, v) == nil
				}
				if ok {
					accepted = append(accepted, v)
					failIf(refused, "accepted after a refusal")
				}
			}
		})
	}
	s.Check = func() error {
		if q.abandoned.Load() {
			q.Flush()
		}
		failIf(closedAt >= 0 && closedAt != len(got), "consumed after Close")
		failIf(!slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(accepted))), "lost or invented")
		failIf(closedAt < 0 && !q.queue.Reserve(), "the room is lost")
		failIf(unclosed > 0, "a batch has not ended")
		for _, script := range scripts {
			others := func(v byte) bool { return !slices.Contains([]byte(script), v) }
			failIf(!slices.Equal(slices.DeleteFunc(slices.Clone(got), others), slices.DeleteFunc(slices.Clone(accepted), others)), "out of order")
		}
		return fault
	}
	return s
}

func TestExploreWaiting(t *testing.T) {
	for _, form := range []Form{Blend, FastPath} { // the others are their slow paths
		for _, c := range []struct {
			preemptions, turn int
			scripts           []string
		}{
			{4, 9, []string{"a", "."}},
			{5, 9, []string{"AB", "C."}},
			{2, 9, []string{"ab", ".c"}},
			{2, 9, []string{"a", "bc", "de"}},
			{2, 9, []string{"A", "bcD", "."}},
			{2, 9, []string{"a", "b1c", "-"}},
			{2, 9, []string{"!", "ab", "c"}},
			{2, 9, []string{"!", "a.", "."}},
			{2, 9, []string{"!", "Ab", "c."}},
			{2, 9, []string{"!", "A1", "b-"}},
			{2, 1, []string{"ab", "cd"}},
			{2, 1, []string{"A", "bc", "."}},
			{2, 2, []string{"a", "bcd."}},
		} {
			t.Run(fmt.Sprint(form, c), func(t *testing.T) {
				states, err := step.Explore(c.preemptions, func() step.Scenario {
					return play(c.scripts, WithForm(form), WithMaxTurn(c.turn), WithMaxBatch(2))
				})
				require.NoError(t, err)
				t.Log(states, "states")
			})
		}
	}
}

func TestExploreFindsALostWakeUp(t *testing.T) {
	_, err := step.Explore(step.Unbounded, func() step.Scenario {
		var ready, waiting step.Bool
		var wake step.Event
		return step.Scenario{Check: func() error { return nil }, Threads: []func(){
			func() {
				if !ready.Load() {
					waiting.Store(true)
					wake.Wait(nil)
				}
			},
			func() {
				if ready.Store(true); waiting.Load() {
					wake.Set()
				}
			},
		}}
	})
	require.ErrorContains(t, err, "waits for ever")
}
