package aside_test

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/fastlocal-go/fastlocal/internal/aside"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestTheCallerWaitsForTheResult(t *testing.T) {
	require.Equal(t, 7, aside.Get(func() int { return 7 }))
}

func TestHelpersEndAndStayOutOfBubbles(t *testing.T) {
	aside.Do(func() {})
	synctest.Test(t, func(t *testing.T) { require.True(t, aside.Get(rt.InBubble)) })
	require.False(t, aside.Get(rt.InBubble))
	goleak.VerifyNone(t)
}

func TestALockedMapHidesNoRace(t *testing.T) {
	var mu sync.Mutex
	calls := make(map[string]int)
	testutil.HidesNoRace(t, func() {
		aside.Do(func() {
			mu.Lock()
			defer mu.Unlock()
			calls["use"]++
		})
	})
}
