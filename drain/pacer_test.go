package drain

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// The hook's emits arrive after the batch, as those of another core would.
func TestTheFastPathRestsOnlyWhileTheQueueIsCrowded(t *testing.T) {
	var q *Queue[int]
	arrivals, consumed := 0, 0
	q = New(func(int) { consumed++ }, WithBatchEnd(func() {
		for ; arrivals > 0; arrivals-- {
			q.Emit(0)
		}
	}))

	arrivals = worthwhile
	q.Emit(0)
	require.False(t, q.inviting.Load())

	q.Emit(0)
	require.True(t, q.inviting.Load())

	arrivals = 1
	q.Emit(0)
	require.True(t, q.inviting.Load())
	require.Equal(t, restTurns, q.pacer.rest, "a wait that did not pay is not repeated soon")
	require.Equal(t, worthwhile+4, consumed)
}
