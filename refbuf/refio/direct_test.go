package refio

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestABurstIsLeftToAGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &direct{epoch: time.Now()}
		directOf := func(sends int, gap time.Duration) (n int) {
			for range sends {
				if time.Sleep(gap); d.choose() {
					n++
				}
				d.rest()
			}
			return n
		}
		require.Equal(t, timeEvery, directOf(100, burstGap/2))
		require.Equal(t, 100, directOf(100, burstGap))
	})
}
