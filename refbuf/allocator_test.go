package refbuf_test

import (
	"bytes"
	"io"
	"runtime"
	"strings"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
)

func churn(a *refbuf.Allocator, size int) {
	for range 4 * tiers.Busy {
		a.Get(size).Release()
	}
}

func TestSizeClassesWasteAtMostAQuarter(t *testing.T) {
	a := new(refbuf.Allocator)
	classes := 0
	for n := 65; n <= 1<<20; classes++ {
		b := a.Get(n)
		require.True(t, n <= b.Cap() && b.Cap()-n <= n/4, "%d for %d", b.Cap(), n)
		exact := a.Get(b.Cap())
		require.Equal(t, b.Cap(), exact.Cap())
		n = b.Cap() + 1
		b.Release()
		exact.Release()
	}
	require.Equal(t, 4*14, classes)
}

func TestStatistics(t *testing.T) {
	testutil.NoGC(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	a := new(refbuf.Allocator)
	churn(a, 1000)
	b := a.Get(1000)
	want := refbuf.Stats{BuffersInUse: 1, BytesInUse: 1024, BytesCached: (32 + 1) << 10, Hits: 4 * tiers.Busy, Misses: 1}
	if tiers.Locked {
		want.BytesCached = 0
	}
	require.Equal(t, want, a.Stats())

	testutil.GC(3) // revokes the cache
	b.Release()
	want.BuffersInUse, want.BytesInUse, want.BytesCached, want.BytesIdle = 0, 0, 0, 1024
	require.Equal(t, want, a.Stats())

	want.BytesIdle = 0
	testutil.EventuallyGC(t, "the idle memory is gone", func() bool { return a.Stats() == want })
}

func TestTheSteadyStateAllocatesLessThanOnce(t *testing.T) {
	needCaches(t)
	require.Zero(t, testutil.Allocs(t, func() { refbuf.Get(100).Release() }))
}

func TestPrivateCachesStayWithinTheirLimit(t *testing.T) {
	needCaches(t)
	testutil.NoGC(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	a := &refbuf.Allocator{MaxCachedBytes: 100 << 10}
	for size := 512; size <= 8192; size *= 2 {
		churn(a, size)
	}
	const magazines = 512 + 1024 + 2048 + 4096 + 8192
	require.EqualValues(t, (16+32)<<10+magazines, a.Stats().BytesCached)
}

func TestRetainedMemoryStaysSmall(t *testing.T) {
	a := new(refbuf.Allocator)
	a.Get(1 << 10).Release()
	a.Get(16 << 20).Release()
	require.LessOrEqual(t, a.Stats().BytesIdle, int64(1<<10))

	for size := 1 << 10; size < 4<<20; size += size / 50 {
		a.Get(size).Release()
	}
	require.Less(t, a.Stats().BytesIdle, int64(16<<20))
}

func TestBudget(t *testing.T) {
	a := &refbuf.Allocator{MaxBytesInUse: 2048}
	first, other := must(a.TryGet(1024)), must(a.TryGet(1024))
	require.ErrorIs(t, second(a.TryGet(1)), refbuf.ErrBudget)
	require.ErrorIs(t, first.Grow(1025), refbuf.ErrBudget)
	must(first.Write(make([]byte, 1024)))
	require.NoError(t, first.Skip(400))
	require.NoError(t, first.Grow(100), "what fits in place needs no budget")
	a.Get(1).Release()
	other.Release()
	must(a.TryGet(1024)).Release()
	first.Release()

	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	must(a.TryGet(2048))
	testutil.EventuallyGC(t, "a forgotten buffer is refunded", func() bool { return a.Stats().Abandoned == 1 })
	must(a.TryGet(2048)).Release()
}

func TestAForgottenBufferIsCollected(t *testing.T) {
	defer leak.SetLevel(leak.SetLevel(leak.Disabled))
	type conn struct {
		a refbuf.Allocator
		b *refbuf.Buf
	}
	c := new(conn)
	c.b = c.a.Get(1)
	ref := weak.Make(c)
	testutil.EventuallyGC(t, "one beside its allocator is gone", func() bool { return ref.Value() == nil })

	a := new(refbuf.Allocator)
	a.Get(1).Release()
	require.NoError(t, a.Get(1).Grow(1000))
	defer a.Get(1).Release()
	testutil.EventuallyGC(t, "one that has grown is gone", func() bool { return a.Stats().Abandoned == 1 })
}

func direct(t *testing.T, unpooled bool) *refbuf.Allocator {
	if runtime.GOOS == "windows" || runtime.GOARCH == "wasm" {
		t.Skip("no mmap")
	}
	level := leak.SetLevel(leak.Disabled)
	t.Cleanup(func() { leak.SetLevel(level) })
	return &refbuf.Allocator{Direct: true, Unpooled: unpooled}
}

func TestDirectMemoryIsOffTheHeapAndFreedAtOnce(t *testing.T) {
	a := direct(t, true)
	before := testutil.Heap()
	b := a.Get(32 << 20)
	must(b.WriteString("x"))
	view := b.Slice(0, 1)
	require.Less(t, testutil.Heap()-before, int64(1<<20))
	b.Release()
	require.EqualValues(t, 32<<20, a.Stats().BytesMapped)
	require.Equal(t, "x", string(view.Bytes()))
	view.Release()
	require.Zero(t, a.Stats().BytesMapped)
}

func TestTheNetUnmapsForgottenAndIdleMemory(t *testing.T) {
	a := direct(t, false)
	idle := filled(a, strings.Repeat("x", 100_000))
	idle.Bytes()
	idle.Release()
	filled(a, "forgotten")
	testutil.EventuallyGC(t, "all is unmapped", func() bool { return a.Stats().BytesMapped == 0 })
	require.EqualValues(t, 1, a.Stats().Abandoned)
}

func TestTheNetSparesWhatASliceCanReach(t *testing.T) {
	a := direct(t, true)
	reserved := must(a.Get(1).Reserve(4))
	parent := filled(a, "kept")
	held := [][]byte{filled(a, "kept").Bytes(), must(filled(a, "kept").Peek(4)), parent.Slice(0, 4).Bytes(), reserved}
	parent.Release()
	copy(reserved, "kept")
	testutil.EventuallyGC(t, "the net has seen them", func() bool { return a.Stats().Abandoned == 4 })
	for _, p := range held {
		require.Equal(t, "kept", string(p))
	}
	require.EqualValues(t, 4*64, a.Stats().LostBytes)

	// A buffer that is forgotten in the middle of a call lasts until its end.
	slowly := func(p []byte) (int, error) { testutil.GC(3); return len(bytes.Clone(p)), io.EOF }
	require.Equal(t, io.EOF, second(filled(a, "kept").WriteTo(writerFunc(slowly))))
	require.Positive(t, must(a.Get(1).ReadFrom(readerFunc(slowly))))
}

func needCaches(t *testing.T) {
	if tiers.Locked {
		t.Skip("race builds have no caches")
	}
}
