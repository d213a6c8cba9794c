//go:build fastlocal_explore

package recycler_test

import (
	"errors"
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestExploreRacingRecycles(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	testutil.NoGC(t)
	var won [2]bool
	_, err := step.Explore(2, func() step.Scenario {
		r := &items{New: newItem}
		it := r.Get()
		var succeeded [2]bool
		recycle := func(i int) { succeeded[i] = testutil.Panic(it.handle.Recycle) == "" }
		return step.Scenario{
			Threads: []func(){func() { recycle(0) }, func() { recycle(1) }},
			Check: func() error {
				if succeeded[0] == succeeded[1] {
					return fmt.Errorf("the calls succeeded: %v", succeeded)
				}
				won[0], won[1] = won[0] || succeeded[0], won[1] || succeeded[1]
				if r.Get() != it || r.Get() == it {
					return errors.New("the object did not come out once")
				}
				return nil
			},
		}
	})
	require.NoError(t, err)
	require.Equal(t, [2]bool{true, true}, won, "the explorer must be able to stop a Recycle before its swap")
}
