package slots

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func boundVars(n int, o Options[int]) []Var[int] {
	vars := make([]Var[int], n)
	for i := range vars {
		vars[i].Bind(o)
	}
	return vars
}

// probes returns the slots that were passed over to place t's values, if t never grew.
func probes(t *Table) (n int) {
	for i, s := range t.slots() {
		if s.key != 0 {
			n += int((uint32(i*slotSize) - uint32(s.key)&t.mask) & t.mask / slotSize)
		}
	}
	return n
}

// Inheriting and burying both fill a table. One that grew on the way would crowd the
// values, which come in another table's order, into a run that takes quadratic time.
func TestFillingATableCostsWhatItMoves(t *testing.T) {
	for _, n := range []int{5, 6, 7, 800, 8000} {
		vars := boundVars(n, Options[int]{Inherit: true})
		var parent, heir Table
		parent.reset()
		for i := range vars {
			vars[i].Store(&parent, i, true)
		}
		vs := parent.lend(nil, 0)
		require.EqualValues(t, 1, testing.AllocsPerRun(5, func() { heir.reset(); heir.fill(vs) }), "it is sized once")
		require.LessOrEqual(t, probes(&heir), 4*n)
		require.LessOrEqual(t, 4*n, 3*int(heir.size()))
		for i := range vars {
			v, _ := vars[i].Load(&heir)
			require.Equal(t, i, v)
		}
	}
}

// The runtime walks a list of an allocation's cleanups to add one, so binding a slice
// of variables is linear only if none of them hangs on the slice.
func TestNoCleanupHangsOnTheUsersAllocation(t *testing.T) {
	vars := boundVars(100, Options[int]{})
	key := vars[50].Key()
	vars[50] = Var[int]{}
	testutil.EventuallyGC(t, "the index is free", key.dead)
	require.False(t, vars[49].Key().dead())
	runtime.KeepAlive(vars)
}

func TestUnscoped(t *testing.T) {
	v, m := &boundVars(1, Options[int]{})[0], Current()
	v.Store(m.Lasting(), 1, true)
	v.Store(&m.Table, 1, false)
	require.False(t, m.Unscoped(), "lasting and borrowed values do not count")
	v.Store(&m.Table, 1, true)
	require.True(t, m.Unscoped())
	m.Run(func() {
		v.Store(&m.Table, 1, true)
		require.False(t, m.Unscoped())
	})
	m.End()
}

func TestIndexesAreReclaimedOnASaturatedCPU(t *testing.T) {
	if testing.Short() || rt.Race {
		t.Skip("saturates the CPU for seconds")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	used := func() uint32 {
		p := indexes.lock()
		defer indexes.unlock(&p)
		return p.next
	}
	testutil.GC(2)
	before := used()
	testutil.Parallel(128, func(int) {
		for range 15_000 {
			new(Var[int]).Bind(Options[int]{})
		}
	})
	require.Less(t, used()-before, uint32(150_000), "of nearly two million")
}
