//go:build fastlocal_explore

package drain

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// scenario has each producer emit its list into a queue whose first ring has
// 1<<ring cells. The consumer panics on the value '!'.
func scenario(form Form, ring uint8, lists []string) (*Queue[byte], step.Scenario) {
	var clock step.Int32
	var got []byte
	inside, overlap := false, false
	q := New(func(v byte) {
		overlap, inside = overlap || inside, true
		clock.Add(1) // lets the others run
		got, inside = append(got, v), false
		if v == '!' {
			panic("boom")
		}
	}, WithForm(form))
	q.queue.Init(ring, 0)

	var s step.Scenario
	for _, list := range lists {
		s.Threads = append(s.Threads, func() {
			for _, v := range []byte(list) {
				testutil.Panic(func() { q.Emit(v) })
			}
		})
	}
	s.Check = func() error {
		all := strings.Join(lists, "")
		if strings.Contains(all, "!") {
			testutil.Panic(q.Flush)
		}
		for _, list := range lists {
			mine := slices.DeleteFunc(slices.Clone(got), func(v byte) bool { return strings.IndexByte(list, v) < 0 })
			if overlap || string(mine) != list {
				return fmt.Errorf("consumed %q of %q, overlap %t", got, lists, overlap)
			}
		}
		return nil
	}
	return q, s
}

func TestExploreQueue(t *testing.T) {
	for form := Blend; form <= Batch; form++ {
		for _, c := range []struct {
			preemptions int
			ring        uint8 // 0 has the ring fill up and be replaced
			lists       []string
		}{
			{step.Unbounded, 0, []string{"a", "b"}},
			{step.Unbounded, 2, []string{"ab", "c"}},
			{step.Unbounded, 2, []string{"!a", "b"}},
			{step.Unbounded, 2, []string{"a", "b", "c"}},
			{3, 0, []string{"ab", "cd"}},
			{3, 0, []string{"a", "b", "c"}},
			{2, 1, []string{"ab", "!c", "de"}},
		} {
			t.Run(fmt.Sprint(form, c), func(t *testing.T) {
				states, err := step.Explore(c.preemptions, func() step.Scenario {
					_, s := scenario(form, c.ring, c.lists)
					return s
				})
				require.NoError(t, err)
				t.Log(states, "states")
			})
		}
	}
}

// The pacer turns the fast path off after more values than a scenario can have, so this
// one starts with it off. The first batch turns it on again.
func TestExploreTheFastPathsReturn(t *testing.T) {
	_, err := step.Explore(3, func() step.Scenario {
		q, s := scenario(Blend, 1, []string{"abc", "def"})
		q.inviting.Store(false)
		return s
	})
	require.NoError(t, err)
}

func TestExploreLimit(t *testing.T) {
	for form := Blend; form <= Batch; form++ {
		_, err := step.Explore(2, func() step.Scenario {
			var waiting step.Int32 // counted late, so never too high
			worst := int32(0)
			q := New(func(int) { waiting.Add(-1) }, WithForm(form), WithLimit(2))
			try := func() {
				if q.TryEmit(0) {
					worst = max(waiting.Add(1), worst)
				}
			}
			return step.Scenario{Threads: []func(){try, try, func() { try(); try(); try(); try() }}, Check: func() error {
				if worst > 3 || waiting.Load() != 0 { // one more may be on its way to the consumer
					return fmt.Errorf("%d waited, and %d are left", worst, waiting.Load())
				}
				return nil
			}}
		})
		require.NoError(t, err)
	}
}

func TestExploreSignal(t *testing.T) {
	_, err := step.Explore(step.Unbounded, func() step.Scenario {
		var requests, served, inside step.Int32
		overlap := false
		s := NewSignal(func() {
			overlap = inside.Add(1) != 1 || overlap
			served.Store(requests.Load())
			inside.Add(-1)
		})
		raise := func() { requests.Add(1); s.Raise() }
		return step.Scenario{Threads: []func(){raise, raise, raise}, Check: func() error {
			if overlap || served.Load() != 3 {
				return fmt.Errorf("served %d of 3, overlap %t", served.Load(), overlap)
			}
			return nil
		}}
	})
	require.NoError(t, err)
}
