package recycler_test

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

type item struct {
	handle *recycler.Handle[*item]
	uses   int
	data   []byte
}

type items = recycler.Recycler[*item]

func newItem(h *recycler.Handle[*item]) *item { return &item{handle: h} }

func getN(r *items, n int) []*item {
	list := make([]*item, n)
	for i := range list {
		list[i] = r.Get()
		list[i].uses++
	}
	return list
}

func recycleAll(list []*item) {
	for _, it := range list {
		it.handle.Recycle()
	}
}

// reused gets n objects, and counts those that are not new.
func reused(r *items, n int) int {
	return len(slices.DeleteFunc(getN(r, n), func(it *item) bool { return it.uses == 1 }))
}

// earn gives the caller a private cache in r, which then holds the one object that r has made.
func earn(r *items) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // a change of P would strand the object
	beBusy(func() { r.Get().handle.Recycle() })
}

func TestLimits(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	for name, c := range map[string]struct {
		r               *items
		n, want         int
		busy, elsewhere bool
	}{
		"the first is admitted":       {r: &items{}, n: 1, want: 1},
		"one in eight is admitted":    {r: &items{}, n: 800, want: 100},
		"another ratio":               {r: &items{Ratio: 2}, n: 10, want: 5},
		"4,096 a processor":           {r: &items{Ratio: 1}, n: 5000, want: 4096},
		"4,096 a goroutine":           {r: &items{Ratio: 1}, n: 5000, want: 4096, busy: true},
		"2,048 in the return queue":   {r: &items{Ratio: 1}, n: 5000, want: 2048, busy: true, elsewhere: true},
		"another capacity":            {r: &items{Ratio: 1, MaxCapacity: 100}, n: 1000, want: 100},
		"another for a goroutine":     {r: &items{Ratio: 1, MaxCapacity: 100}, n: 1000, want: 100, busy: true},
		"another queue":               {r: &items{Ratio: 1, MaxQueued: 3}, n: 1000, want: 3, busy: true, elsewhere: true},
		"no queue without a cache":    {r: &items{Ratio: 1, MaxQueued: 3}, n: 1000, want: 1000, elsewhere: true},
		"the capacity from elsewhere": {r: &items{Ratio: 1, MaxCapacity: 100}, n: 200, want: 100, elsewhere: true},
		"disabled":                    {r: &items{Disabled: true}, n: 1000, want: 0},
	} {
		t.Run(name, func(t *testing.T) {
			c.r.New = newItem
			slack := 0.0
			if c.busy {
				if c.elsewhere {
					needCaches(t)
				}
				earn(c.r)
				slack = 1 // the slot of the processor's magazine
			}
			list := getN(c.r, c.n)
			if c.elsewhere {
				testutil.Do(func() { recycleAll(list) })
			} else {
				recycleAll(list)
			}
			require.InDelta(t, c.n-c.want, c.r.Stats().Dropped, slack)
			require.InDelta(t, c.want, reused(c.r, c.n), slack)
		})
	}
}

func TestAnObjectGoesBackToItsPrivateCache(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	oneP(t)
	r := &items{New: newItem, Ratio: 1}
	earn(r)
	list := getN(r, 1000)
	testutil.Parallel(4, func(i int) {
		recycleAll(list[i*250:][:250])
		assert.Zero(t, reused(r, 10))
	})
	require.Equal(t, 1000, reused(r, 1000))
}

func TestAPrivateCacheHoldsFewLargeObjects(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	oneP(t)
	r := &items{Ratio: 1, New: func(h *recycler.Handle[*item]) *item { return &item{handle: h, data: make([]byte, 100<<10)} }}
	earn(r)
	recycleAll(getN(r, 20))
	testutil.Do(func() { assert.Equal(t, 20-2, reused(r, 20), "two fit in 256 KiB") })
}

func TestASecondRecyclePanics(t *testing.T) {
	for _, r := range []*items{{New: newItem}, {New: newItem, Disabled: true}} {
		for _, it := range getN(r, 2) { // one admitted, and one not
			it.handle.Recycle()
			require.Contains(t, testutil.Panic(it.handle.Recycle), "recycled twice")
		}
	}
}

func TestOfTwoRacingRecyclesOneSucceeds(t *testing.T) {
	r := &items{New: newItem, Ratio: 1}
	for range 2000 {
		it := r.Get()
		var succeeded atomic.Int32
		testutil.Parallel(2, func(int) {
			if testutil.Panic(it.handle.Recycle) == "" {
				succeeded.Add(1)
			}
		})
		require.EqualValues(t, 1, succeeded.Load())
		require.NotSame(t, r.Get(), r.Get())
	}
}

func TestAHeldObjectKeepsNoCacheAlive(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	oneP(t)
	r := &items{New: newItem, Ratio: 1}
	var held *item
	var other weak.Pointer[item]
	require.NoError(t, fthread.Start(func() {
		earn(r)
		list := getN(r, 1000)
		held, other = list[999], weak.Make(list[998])
		recycleAll(list[:999])
	}).Wait())
	require.Equal(t, oneMagazine, r.Stats().Caches)
	testutil.GC(2)
	require.Nil(t, other.Value())
	held.handle.Recycle()
	require.Same(t, held, r.Get())
}

// How many objects a pipeline makes is up to the scheduler: while a goroutine is descheduled
// halfway through Recycle, Get makes new ones rather than wait. That none is lost is not.
func TestAPipelineLosesNoObject(t *testing.T) {
	testutil.NoGC(t)
	cycles()
	r := &items{New: newItem}
	earn(r) // otherwise objects go to the recyclers' Ps, and a few stay out of the getter's reach
	pipe := make(chan *item, 64)
	var recyclers sync.WaitGroup
	for range 3 {
		recyclers.Go(func() {
			for it := range pipe {
				it.uses++
				it.handle.Recycle()
			}
		})
	}
	for range testutil.Scale(500_000) {
		pipe <- getN(r, 1)[0]
	}
	close(pipe)
	recyclers.Wait()

	stats := r.Stats()
	kept := int(stats.Made - stats.Dropped)
	require.Positive(t, kept)
	require.Equal(t, kept, reused(r, kept+1))
}

func TestRecyclerMisuse(t *testing.T) {
	require.Contains(t, testutil.Panic(func() { new(items).Get() }), "New is nil")
	require.Contains(t, testutil.Panic(func() { (&items{New: newItem, Ratio: -1}).Get() }), "Ratio -1")
	require.Contains(t, testutil.Panic(new(recycler.Handle[int]).Recycle), "before Get returned it")
}
