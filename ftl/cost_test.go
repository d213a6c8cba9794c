package ftl_test

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// huge is past the 128 KiB at which the compiler moves a variable to the heap.
type huge [256 << 10]byte

var hugeValue huge

// A bare is the least that an inlined accessor can be.
type bare[T any] struct{ p *T }

func (b bare[T]) get() T  { return *b.p }
func (b bare[T]) set(v T) { *b.p = v }

// The compiler allocates the result or argument of any inlined function. That is all.
func TestAHugeTypeAddsNoAllocation(t *testing.T) {
	testutil.NoGC(t) // sweeps allocate
	var l ftl.Local[huge]
	b, m := bare[huge]{new(huge)}, ftl.Current()
	l.Set(hugeValue)
	extra := func(ours, least func()) float64 {
		// The goroutine id may allocate too.
		return testing.AllocsPerRun(5, ours) - testing.AllocsPerRun(5, func() { ftl.Len(); least() })
	}
	get, set := func() { hugeValue = b.get() }, func() { b.set(hugeValue) }
	require.LessOrEqual(t, extra(func() { hugeValue = l.Get() }, get), 0.0)
	require.LessOrEqual(t, extra(func() { hugeValue = l.GetIn(m) }, get), 0.0)
	require.LessOrEqual(t, extra(func() { l.Set(hugeValue) }, set), 0.0)
	require.LessOrEqual(t, extra(func() { l.SetIn(m, hugeValue) }, set), 0.0)
}

func TestResettingAStructFreesItsLocal(t *testing.T) {
	type conn struct{ local ftl.Local[int] }
	n, c := testutil.Scale(200_000), new(conn)
	before := testutil.Heap()
	for range n {
		*c = conn{}
		if isSet(&c.local) {
			t.Fatal("a reset Local has a value")
		}
		c.local.Set(1)
	}
	testutil.EventuallyGC(t, "the old values are dropped", func() bool {
		for range 100 {
			*c = conn{}
			c.local.Set(1)
		}
		return ftl.Len() < 1000
	})
	require.Less(t, testutil.Heap()-before, int64(4<<20))
	runtime.KeepAlive(c)
}

func TestShortLivedLocalsWithLargeValues(t *testing.T) {
	set := func() *ftl.Local[[]byte] {
		l := new(ftl.Local[[]byte])
		l.Set(make([]byte, 32<<10))
		return l
	}
	for remedy, job := range map[string]func(){
		"Remove":  func() { set().Remove() },
		"a scope": func() { fthread.Run(func() { set() }) },
	} {
		t.Run(remedy+" keeps none", func(t *testing.T) {
			before := testutil.Heap()
			for range 1000 {
				job()
			}
			require.Zero(t, ftl.Len())
			require.Less(t, testutil.Heap()-before, int64(1<<20))
		})
	}
	t.Run("otherwise they go soon after a collection", func(t *testing.T) {
		testutil.NoGC(t)
		for range 500 {
			set()
		}
		kept := set()
		testutil.EventuallyGC(t, "they are dropped", func() bool {
			kept.Remove()
			kept.Set(nil)
			return ftl.Len() < 10
		})
	})
}

func TestADeadLocalsOnRemovalNeverRunsInsideInit(t *testing.T) {
	var config, other ftl.Local[int]
	var seen []int
	config.Init = func() int {
		for range 3 {
			testutil.GC(1)
			for range 100 {
				other.Remove()
				other.Set(1)
			}
		}
		return 7
	}
	log := testutil.CaptureLog(t)
	testutil.NoGC(t)
	for range 10 {
		(&ftl.Local[int]{OnRemoval: func(int) { seen = append(seen, config.Get()) }}).Set(1)
	}
	require.Equal(t, 7, config.Get())
	ftl.RemoveAll()
	require.Empty(t, log.String())
	require.Equal(t, []int{7, 7, 7, 7, 7, 7, 7, 7, 7, 7}, seen)
}

func TestResettingAStructInsideWith(t *testing.T) {
	type conn struct{ local ftl.Local[int] }
	var removed []int
	c := &conn{ftl.Local[int]{OnRemoval: func(v int) { removed = append(removed, v) }}}
	fthread.Run(func() {
		c.local.Set(1)
		c.local.With(2, func() { *c = conn{} })
		require.False(t, isSet(&c.local))
	})
	require.Equal(t, []int{1}, removed)
}
