package recycler_test

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/recycler"
)

type object struct {
	owners int // unsynchronised, so that the race detector checks the hand-over
	_      [48]byte
}

func newObject() *object { return new(object) }

// A pool is a Pool or a Typed. Only one that is used with a Map has private caches.
type pool struct {
	get     func() *object
	put     func(*object)
	stats   func() recycler.Stats
	private bool
}

func kinds(t *testing.T, test func(t *testing.T, p pool)) {
	t.Run("Pool", func(t *testing.T) {
		p := &recycler.Pool{New: func() any { return newObject() }}
		test(t, pool{func() *object { return p.Get().(*object) }, func(o *object) { p.Put(o) }, p.Stats, false})
	})
	t.Run("Typed", func(t *testing.T) {
		p := &recycler.Typed[*object]{New: newObject}
		test(t, pool{p.Get, p.Put, p.Stats, false})
	})
	t.Run("Typed with a Map", func(t *testing.T) { test(t, withAMap()) })
}

func withAMap() pool {
	p := &recycler.Typed[*object]{New: newObject}
	return pool{func() *object { return p.GetIn(ftl.Current()) }, func(o *object) { p.PutIn(ftl.Current(), o) }, p.Stats, !tiers.Locked}
}

// beBusy uses a pool enough to earn a private cache, even across a change of P.
func beBusy(use func()) {
	for range 4 * tiers.Busy {
		use()
	}
}

func (p pool) use() { p.put(p.get()) }

// oneP keeps a goroutine from leaving an object in the magazine of another P.
func oneP(t *testing.T) {
	procs := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(procs) })
}

// oneGC runs a collection. In race builds the cleaner adds one of its own when it
// finds ended goroutines, which spoils a test that counts them.
func oneGC(t *testing.T, counted *uint64) {
	testutil.GC(1)
	cleaner.Sweep()
	if *counted++; rt.Race && testutil.GCCycles() != *counted {
		t.Skip("the cleaner added a collection")
	}
}

// cycles lets the cleaner catch up, and returns the number of collections so far.
func cycles() uint64 {
	testutil.GC(1)
	cleaner.Sweep()
	return testutil.GCCycles()
}

func TestPoolAcceptsWhatSyncPoolDoes(t *testing.T) {
	testutil.NoGC(t)
	var pools [3]recycler.Pool
	p := &pools[1]
	p.Put([]byte("uncomparable"))
	p.Put(nil)
	require.Nil(t, pools[0].Get())
	require.Equal(t, []byte("uncomparable"), p.Get())
	require.Nil(t, p.Get())

	oneP(t)
	type nested struct{ inner recycler.Pool }
	p.New = func() any {
		n := new(nested)
		n.inner.Put(1)
		p.Put("put by New")
		return n
	}
	require.Equal(t, 1, p.Get().(*nested).inner.Get())
	require.Equal(t, "put by New", p.Get())
}

func TestAPoolMayBeOverwritten(t *testing.T) {
	p := new(recycler.Typed[int])
	for range 5 {
		beBusy(func() { p.PutIn(ftl.Current(), p.GetIn(ftl.Current())) })
		runtime.GC() // ageing follows in the background
		*p = recycler.Typed[int]{}
	}
	testutil.EventuallyGC(t, "no cache is left", func() bool { return recycler.ReadStats().Caches == 0 })
}

func TestRuntimeCleanupsMayShareACache(t *testing.T) {
	if rt.Race && !tiers.Locked {
		t.Skip("the detector takes each cleanup for a new goroutine")
	}
	var p recycler.Typed[int]
	use := func() {
		m := ftl.Current()
		beBusy(func() { p.PutIn(m, p.GetIn(m)) })
	}
	var done atomic.Int32
	cleanups := 2 + testutil.Scale(400)
	for range cleanups {
		runtime.AddCleanup(new(*int), func(int) { use(); done.Add(1) }, 0)
	}
	testutil.EventuallyGC(t, "all have run", func() bool { return int(done.Load()) == cleanups })
}

func TestAThousandObjectsComeBack(t *testing.T) {
	testutil.NoGC(t)
	for _, busy := range []bool{false, true} {
		kinds(t, func(t *testing.T, p pool) {
			if busy {
				oneP(t) // as with sync.Pool, a P that has been got from keeps a value to itself
				beBusy(p.use)
			}
			want := map[*object]bool{}
			for range 1000 {
				o := newObject()
				want[o] = true
				p.put(o)
			}
			for range 1000 + p.stats().Made {
				delete(want, p.get())
				runtime.Gosched()
			}
			require.Empty(t, want)
		})
	}
}

func TestNoObjectHasTwoOwners(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	kinds(t, func(t *testing.T, p pool) {
		handOff := make(chan *object, 16)
		var shared atomic.Int32
		testutil.Parallel(24, func(worker int) {
			for i := range testutil.Scale(100_000) {
				o := p.get()
				if o.owners++; i%512 == 0 {
					runtime.Gosched()
				}
				if worker == 0 && i%1000 == 0 {
					runtime.GOMAXPROCS(1 + i/1000%5)
					runtime.GC()
				}
				if worker%3 == 0 {
					select {
					case handOff <- o:
						continue
					case other := <-handOff:
						other.owners--
						p.put(other)
					}
				}
				if o.owners--; o.owners != 0 {
					shared.Add(1)
				}
				p.put(o)
			}
		})
		require.Zero(t, shared.Load())
	})
}

func TestIdleObjectsAreCollected(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	for _, busy := range []bool{false, true} {
		kinds(t, func(t *testing.T, p pool) {
			counted := cycles()
			refs, parked, wake := []weak.Pointer[object]{}, make(chan struct{}), make(chan struct{})
			defer close(wake)
			go func() {
				if busy {
					beBusy(p.use)
				}
				for range 100 {
					o := newObject()
					refs = append(refs, weak.Make(o))
					p.put(o)
				}
				close(parked)
				<-wake
			}()
			<-parked
			require.Equal(t, busy && !tiers.Locked, p.stats().Caches > 0)
			alive := func(r weak.Pointer[object]) bool { return r.Value() != nil }
			oneGC(t, &counted)
			require.True(t, alive(refs[0]) && alive(refs[99]), "one collection drops nothing")
			testutil.GC(3)
			require.False(t, slices.ContainsFunc(refs, alive))
			require.Zero(t, p.stats().Caches)
		})
	}
}

func TestObjectsInUseSurviveCollections(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	kinds(t, func(t *testing.T, p pool) {
		counted := cycles()
		for _, uses := range []int{1, 1, 1, 1000, 1, 1, 1} {
			for range uses {
				p.use()
			}
			oneGC(t, &counted)
		}
		require.EqualValues(t, 1, p.stats().Made)
		require.Equal(t, p.private, p.stats().Caches == 1, "magazines end with each collection")
	})
}

func TestAnUnusedPoolIsCollected(t *testing.T) {
	p := &recycler.Typed[*object]{New: newObject}
	beBusy(func() { p.Put(p.Get()) })
	ref := weak.Make(p)
	testutil.EventuallyGC(t, "the pool is collected", func() bool { return ref.Value() == nil })
}

func TestPrivateCachesAreBoundedAndChangeHands(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	oneP(t)
	p, wake := withAMap(), make(chan struct{})
	defer close(wake)
	for range 2 * tiers.CachesPerP {
		parked := make(chan struct{})
		go func() { beBusy(p.use); close(parked); <-wake }()
		<-parked
		require.LessOrEqual(t, p.stats().Caches, tiers.CachesPerP+oneMagazine)
	}
	testutil.EventuallyGC(t, "a newcomer gets a cache, as shown by the one that its end frees", func() bool {
		var during int
		require.NoError(t, fthread.Start(func() { beBusy(p.use); during = p.stats().Caches }).Wait())
		return p.stats().Caches == during-1
	})
}

// oneMagazine is what Stats.Caches counts for a pool's only P.
const oneMagazine = 1

func TestAPrivateCacheOutlivesScopesAndEndsWithItsGoroutine(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	oneP(t)
	p, last := withAMap(), newObject()
	require.NoError(t, fthread.Start(func() {
		fthread.Run(func() { beBusy(p.use) })
		ftl.RemoveAll()
		assert.Equal(t, 1+oneMagazine, p.stats().Caches)
		p.put(last)
	}).Wait())
	require.Equal(t, oneMagazine, p.stats().Caches)
	require.Contains(t, map[*object]bool{p.get(): true, p.get(): true, p.get(): true}, last)
}

func TestAGoroutineThatOnlyPutsGetsNoCache(t *testing.T) {
	kinds(t, func(t *testing.T, p pool) {
		beBusy(func() { p.put(newObject()) })
		require.Zero(t, p.stats().Caches)
	})
}

func TestTyped(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	before := recycler.ReadStats()
	p := recycler.Typed[[]byte]{Reset: func(b []byte) { clear(b) }, Keep: func(b []byte) bool { return len(b) < 10 }}
	require.Nil(t, p.Get())
	big := []byte("far too long")
	p.Put(big)
	p.Put([]byte("ab"))
	require.Equal(t, "far too long", string(big))
	require.Equal(t, []byte{0, 0}, p.Get())

	p.New = func() []byte { return make([]byte, 4) }
	require.Zero(t, testutil.Allocs(t, func() { p.Put(p.Get()) }))
	beBusy(func() { p.Put(p.Get()) })
	want := recycler.Stats{Made: 1, Dropped: 1, Caches: oneMagazine}
	if tiers.Locked {
		want.Caches = 0
	}
	require.Equal(t, want, p.Stats())
	after := recycler.ReadStats()
	require.Equal(t, []uint64{1, 1}, []uint64{after.Made - before.Made, after.Dropped - before.Dropped})
	require.Contains(t, testutil.Panic(func() { p.GetIn(ftl.Map{}) }), "zero Map")
	require.Contains(t, testutil.Panic(func() { p.PutIn(ftl.Map{}, nil) }), "zero Map")
}

func TestFirstUseInABubble(t *testing.T) {
	kinds(t, func(t *testing.T, p pool) {
		synctest.Test(t, func(*testing.T) { beBusy(p.use) })
		testutil.EventuallyGC(t, "the cache is gone", func() bool { return p.stats().Caches == 0 })
	})
}

func needCaches(t *testing.T) {
	if tiers.Locked {
		t.Skip("race builds have no caches")
	}
}
