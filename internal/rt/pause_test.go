package rt

import (
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestPauseDoesNotSpinOnOneP(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	require.False(t, Pause())
}

// The bound is a lower one, so a slow or busy machine cannot fail it. Without its loop, Pause
// takes a few nanoseconds.
func TestTheCompilerKeepsTheLoopOfPause(t *testing.T) {
	if runtime.NumCPU() == 1 {
		t.Skip("Pause does not spin on one CPU")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	began, spins := time.Now(), 0
	for time.Since(began) < 30*time.Millisecond { // two ticks of the coarsest clock
		for range 100 {
			if Pause() {
				spins++
			}
		}
	}
	require.NotZero(t, spins)
	require.Greater(t, time.Since(began)/time.Duration(spins), 200*time.Nanosecond)
}
