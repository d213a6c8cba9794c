package slots

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestSizes(t *testing.T) {
	require.EqualValues(t, slotSize, unsafe.Sizeof(Slot{}))
	require.EqualValues(t, 16, cellSize)
	require.Equal(t, unsafe.Offsetof(Slot{}.ptr)+uintptr(keyScalar), unsafe.Offsetof(Slot{}.word))
	require.Equal(t, unsafe.Offsetof(Slot{}.ptr)+uintptr(keyInterface)+wordSize, unsafe.Offsetof(Slot{}.last))
	if !rt.Race {
		require.LessOrEqual(t, unsafe.Sizeof(Map{}), uintptr(192))
	}
}

func TestTableAgreesWithAMap(t *testing.T) {
	vars := make([]Var[int], 300)
	for i := range vars {
		vars[i].Bind(Options[int]{})
	}
	testutil.Property(t, func(t *rapid.T) {
		var table Table
		table.reset()
		want := map[int]int{}
		// A large stride picks variables that share a home.
		stride := rapid.SampledFrom([]int{1, 4, 16, 64}).Draw(t, "stride")
		for phase, percentStores := range []int{85, 10, 50} {
			for step := range rapid.IntRange(0, 150).Draw(t, "steps") {
				i := rapid.IntRange(0, len(vars)/stride-1).Draw(t, "var") * stride
				if rapid.IntRange(0, 99).Draw(t, "op") < percentStores {
					vars[i].Store(&table, phase+step, true)
					want[i] = phase + step
				} else {
					table.Take(vars[i].Key())
					delete(want, i)
				}
				require.Equal(t, len(want), table.Len())
				require.LessOrEqual(t, int(table.size()), max(8, 8*(table.Len()+1)), "size follows the values")
			}
			got := map[int]int{}
			for i := range vars {
				if v, ok := vars[i].Load(&table); ok {
					got[i] = v
				}
			}
			require.Equal(t, want, got)
		}
	})
}

func TestAReusedIndexStartsUnset(t *testing.T) {
	var table Table
	table.reset()
	old := new(Var[string])
	old.Bind(Options[string]{})
	old.Store(&table, "old", true)
	key := old.Key()
	testutil.EventuallyGC(t, "the index is free", key.dead)

	for range 10_000 {
		v := new(Var[*int])
		if v.Bind(Options[*int]{}); v.Key().index() == key.index() {
			_, ok := v.Load(&table)
			require.False(t, ok)
			return
		}
	}
	t.Fatal("the index was never reused")
}

// The directory's invariant: a goroutine always finds its own map, while others
// come and go, editions are replaced and sweeps run.
func TestDirectoryUnderChurn(t *testing.T) {
	var v Var[int]
	v.Bind(Options[int]{})
	var stop atomic.Bool
	var sweeper sync.WaitGroup
	sweeper.Go(func() {
		for !stop.Load() {
			Sweep()
			time.Sleep(time.Millisecond)
		}
	})
	var wrong atomic.Int32
	for round := range 20 {
		testutil.Parallel(10+round%4*300, func(i int) {
			m := Current()
			if m.Len() != 0 {
				wrong.Add(1)
			}
			v.Store(&m.Table, i, true)
			runtime.Gosched()
			if got, _ := v.Load(&Find().Table); got != i || Find() != m {
				wrong.Add(1)
			}
			if i%2 == 0 {
				m.End()
			}
		})
	}
	stop.Store(true)
	sweeper.Wait()
	require.Zero(t, wrong.Load())
	testutil.Eventually(t, "the directory has shrunk", func() bool {
		Sweep()
		return cells() == shards*minCells
	})
	require.Zero(t, vacant.Len())
}

func cells() (n int) {
	for i := range directory {
		n += max(len(directory[i].Load().cells), minCells)
	}
	return n
}
