package refbuf_test

import (
	"bytes"
	"math"
	"math/bits"
	"os"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

func getMany(a *refbuf.Allocator, n, size int) []*refbuf.Buf {
	bufs := make([]*refbuf.Buf, n)
	for i := range bufs {
		bufs[i] = a.Get(size)
		must(0, bufs[i].WriteByte(1))
	}
	return bufs
}

func mappings() int {
	maps, _ := os.ReadFile("/proc/self/maps") // other systems count as having none
	return bytes.Count(maps, []byte("\n"))
}

func TestSmallDirectBuffersShareMappings(t *testing.T) {
	a, n, before := direct(t, true), testutil.Scale(140_000), mappings()
	bufs := getMany(a, n, 200)
	require.LessOrEqual(t, a.Stats().BytesMapped, int64(2*n*200))
	for i := 0; i < n; i += 2 {
		bufs[i].Release()
	}
	require.Less(t, mappings()-before, 200)

	clear(bufs) // forgets the other half
	goroutines := runtime.NumGoroutine()
	runtime.GC()
	testutil.EventuallyGC(t, "all is unmapped", func() bool {
		require.Less(t, runtime.NumGoroutine(), goroutines+100)
		return a.Stats().BuffersInUse == 0
	})
	require.Zero(t, a.Stats().BytesMapped)
}

func TestARefusedMappingIsAnError(t *testing.T) {
	a := direct(t, true)
	if bits.UintSize == 64 {
		t.Skip("needs an address space that two buffers fill")
	}
	a.MaxBytesInUse = math.MaxInt64
	first, err := a.TryGet(math.MaxInt32)
	if err == nil {
		defer first.Release()
	}
	before := a.Stats()
	require.ErrorContains(t, second(a.TryGet(math.MaxInt32)), "mapping memory")
	require.Equal(t, before, a.Stats())
}

func TestGrowthReclaimsForgottenDirectBuffers(t *testing.T) {
	a := direct(t, false)
	testutil.NoGC(t)
	forget := func() {
		before := testutil.GCCycles()
		for range 900 {
			a.Get(1 << 20)
		}
		testutil.Eventually(t, "most are unmapped", func() bool { return a.Stats().BytesMapped <= 128<<20 })
		require.Less(t, testutil.GCCycles()-before, uint64(2*900/32))
	}
	forget()
	a.Get(512 << 20).Release()
	forget() // also below an earlier peak
}

func TestOneHugeDirectBufferDoesNotCollectEachTime(t *testing.T) {
	a := direct(t, true)
	testutil.NoGC(t)
	synctest.Test(t, func(t *testing.T) { // where no time passes, and Wait waits for the collection
		before := testutil.GCCycles()
		for range 50 {
			a.Get(64 << 20).Release()
			synctest.Wait()
		}
		require.LessOrEqual(t, testutil.GCCycles()-before, uint64(4))
	})
}

func TestIdleDirectMemoryNeedsNoCollection(t *testing.T) {
	a := direct(t, false)
	testutil.NoGC(t)
	for _, b := range getMany(a, 400, 64<<10) {
		b.Release()
	}
	testutil.Eventually(t, "the burst is given back during light use", func() bool {
		a.Get(64 << 10).Release()
		return a.Stats().BytesMapped <= 2<<20
	})
}

func TestUsedAndIdleMemoryStayWithinTwiceTheBudget(t *testing.T) {
	testutil.NoGC(t)
	const budget = 1 << 20
	for _, direct := range []bool{false, true} {
		a := &refbuf.Allocator{MaxBytesInUse: budget, Direct: direct}
		for size := 1 << 10; size <= budget; size += size / 2 {
			var bufs []*refbuf.Buf
			for b, err := a.TryGet(size); err == nil; b, err = a.TryGet(size) {
				bufs = append(bufs, b)
			}
			stats := a.Stats()
			require.LessOrEqual(t, max(stats.BytesInUse+stats.BytesIdle, stats.BytesMapped), int64(2*budget))
			for _, b := range bufs {
				b.Release()
			}
		}
		testutil.EventuallyGC(t, "the pools are empty", func() bool { return a.Stats().BytesIdle == 0 })
		hits := a.Stats().Hits
		churn(a, budget/2)
		require.Greater(t, a.Stats().Hits, hits, "what was collected no longer counts as idle")
	}
}

func TestARefusalReclaimsForgottenBuffers(t *testing.T) {
	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	testutil.NoGC(t)
	a := &refbuf.Allocator{MaxBytesInUse: 1024}
	a.Get(1024)
	var held *refbuf.Buf
	testutil.Eventually(t, "the budget is free", func() bool {
		held, _ = a.TryGet(1024)
		return held != nil
	})
	defer held.Release()

	synctest.Test(t, func(t *testing.T) {
		before := testutil.GCCycles()
		for range 100 {
			require.ErrorIs(t, second(a.TryGet(1)), refbuf.ErrBudget)
			synctest.Wait()
		}
		require.LessOrEqual(t, testutil.GCCycles()-before, uint64(3), "staying at the budget causes few collections")
	})
}

func TestRefusalsOfManyAllocatorsShareCollections(t *testing.T) {
	testutil.NoGC(t)
	synctest.Test(t, func(t *testing.T) {
		before := testutil.GCCycles()
		for range 30 { // a budget for each connection
			a := &refbuf.Allocator{MaxBytesInUse: 1024}
			held := a.Get(1024)
			require.ErrorIs(t, second(a.TryGet(1)), refbuf.ErrBudget)
			held.Release()
			synctest.Wait()
		}
		require.LessOrEqual(t, testutil.GCCycles()-before, uint64(3))
	})
}

// Each cleanup gives up its turn, as if many goroutines competed with it.
func TestCleanupsKeepPaceWithNewBuffers(t *testing.T) {
	testutil.NoGC(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	const backlog, gets = 20_000, 2000 // several looks at the queue
	a := new(refbuf.Allocator)
	held := make([]*refbuf.Buf, backlog+gets)
	for i := range backlog {
		held[i] = a.Get(1)
	}
	var ran atomic.Int64
	start := make(chan struct{})
	for range backlog {
		runtime.AddCleanup(new(*int), func(int) { <-start; ran.Add(1); runtime.Gosched() }, 0)
	}
	testutil.GC(2)
	close(start)
	for i := range gets {
		held[backlog+i] = a.Get(1)
	}
	require.Greater(t, ran.Load(), int64(gets/2))
	for _, b := range held {
		b.Release()
	}
	testutil.Eventually(t, "all have run", func() bool { return ran.Load() == backlog })
}
