package aside_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/aside"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestTheCallerWaitsForTheResult(t *testing.T) {
	require.Equal(t, 7, aside.Get(func() int { return 7 }))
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
