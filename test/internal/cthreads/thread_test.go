//go:build cgo && unix

package cthreads

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestAScopeSeparatesSuccessiveThreads(t *testing.T) {
	var released atomic.Int32
	l := ftl.Local[int]{OnRemoval: func(int) { released.Add(1) }}
	testutil.Parallel(4, func(int) {
		for range 50 {
			assert.NoError(t, Run(func() {
				fthread.Run(func() {
					_, stale := l.Swap(1)
					assert.False(t, stale)
				})
			}))
		}
	})
	require.EqualValues(t, 200, released.Load())
}

func TestTheCleanerLeavesCallbackGoroutinesAlone(t *testing.T) {
	var released, inherited atomic.Int32
	l := ftl.Local[uint64]{OnRemoval: func(uint64) { released.Add(1) }}
	defer cleaner.Start(100 * time.Microsecond)()
	for range 50 {
		require.NoError(t, Run(func() {
			if id, ok := l.Swap(rt.ID()); ok {
				inherited.Add(1)
				assert.Equal(t, rt.ID(), id, "only from the same goroutine")
			}
			cleaner.Sweep()
			assert.Equal(t, rt.ID(), l.Get())
		}))
		cleaner.Sweep()
	}
	require.Zero(t, released.Load())
	require.Positive(t, inherited.Load(), "the runtime lent one goroutine to several threads")
}
