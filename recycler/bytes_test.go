package recycler_test

import (
	"bytes"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func TestBytesAreZeroAndFitWhateverWasPut(t *testing.T) {
	testutil.Property(t, func(t *rapid.T) {
		p, sizes := new(recycler.Bytes), rapid.IntRange(0, 700)
		for range 50 {
			n := sizes.Draw(t, "length")
			b := p.Get(n)
			require.Len(t, *b, n)
			require.LessOrEqual(t, cap(*b), max(n*8/5, 80))
			require.Equal(t, make([]byte, cap(*b)), (*b)[:cap(*b)])
			switch rapid.IntRange(0, 3).Draw(t, "change") {
			case 0:
				*b = (*b)[n/3 : n/2]
			case 1:
				*b = append(*b, make([]byte, sizes.Draw(t, "more"))...)
			case 2:
				b = new(make([]byte, sizes.Draw(t, "foreign")))
			}
			copy((*b)[:cap(*b)], bytes.Repeat([]byte{1}, cap(*b)))
			p.Put(b)
		}
	})
}

func TestBytesAreReused(t *testing.T) {
	testutil.NoGC(t)
	oneP(t)
	p := recycler.Bytes{NoZero: true}
	b := p.Get(1000)
	copy(*b, "kept")
	p.Put(b)
	p.Put(nil)
	require.Equal(t, "kept", string((*p.Get(1024))[:4]))
	p.Put(new(make([]byte, 0, 1100)))
	require.Equal(t, 1100, cap(*p.Get(1000)))
	require.EqualValues(t, 1, p.Stats().Made)
	require.Zero(t, testutil.Allocs(t, func() { p.Put(p.Get(5000)) }))
}

func TestAHugeSliceDoesNotStay(t *testing.T) {
	testutil.NoGC(t)
	var p recycler.Bytes
	for collections, size := range []int{8 << 20, 4 << 20} {
		b := p.Get(size)
		ref := weak.Make(&(*b)[0])
		p.Put(b)
		for range collections + 1 {
			p.Put(p.Get(100))
			testutil.GC(1)
		}
		require.Nil(t, ref.Value())
	}
	require.EqualValues(t, 1, p.Stats().Dropped)
}

func TestMaxSizeNeedNotBeAClass(t *testing.T) {
	p := recycler.Bytes{MaxSize: 1000}
	p.Put(p.Get(1000))
	require.Zero(t, p.Stats().Dropped)
	p.Put(p.Get(1025))
	require.EqualValues(t, 1, p.Stats().Dropped)
}

func TestBytesMisuse(t *testing.T) {
	require.Contains(t, testutil.Panic(func() { new(recycler.Bytes).Get(-1) }), "negative length -1")
	require.Contains(t, testutil.Panic(func() { (&recycler.Bytes{MaxSize: -1}).Get(1) }), "MaxSize -1")
}
