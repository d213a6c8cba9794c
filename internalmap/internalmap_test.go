package internalmap_test

import (
	"io"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

func TestSetGetAndRemove(t *testing.T) {
	indexes := make([]internalmap.Index, 100)
	for n := range indexes {
		i := internalmap.NewIndex()
		indexes[n] = i
		require.Nil(t, internalmap.Get(i))
		require.False(t, internalmap.IsSet(i))
		internalmap.Set(i, nil)
		require.True(t, internalmap.IsSet(i), "nil counts as a value")
		internalmap.Set(i, strings.Repeat("x", n))
		require.Equal(t, n+1, internalmap.Len())
	}
	runtime.GC() // only the map keeps the values alive
	for n, i := range indexes {
		require.Equal(t, strings.Repeat("x", n), internalmap.Get(i))
		internalmap.Remove(i)
		internalmap.Remove(i)
		require.False(t, internalmap.IsSet(i))
		require.Equal(t, len(indexes)-n-1, internalmap.Len())
	}
	i, p := indexes[0], new(1)
	require.Zero(t, testutil.Allocs(t, func() { internalmap.Set(i, p); internalmap.Get(i); internalmap.Remove(i) }))
}

func TestEachGoroutineAndScopeHasItsOwn(t *testing.T) {
	i := internalmap.NewIndex()
	internalmap.Set(i, "outer")
	other := func() {
		assert.False(t, internalmap.IsSet(i))
		internalmap.Set(i, "other")
	}
	for range 20 {
		testutil.Do(other)
		fthread.Run(other)
		require.NoError(t, fthread.Start(other).Wait())
	}
	require.Equal(t, "outer", internalmap.Get(i))
	ftl.RemoveAll()
	require.False(t, internalmap.IsSet(i))
}

func entry[T any](borrowed bool) internalmap.Entry {
	return internalmap.Entry{Type: reflect.TypeFor[T](), Borrowed: borrowed}
}

func TestListShowsLocalsToo(t *testing.T) {
	require.Empty(t, internalmap.List())
	borrowed := ftl.Local[[]byte]{Inherit: true}
	cloned := ftl.Local[string]{Inherit: true, Clone: strings.Clone}
	var hidden, bound ftl.Local[int]
	var reader ftl.Local[io.Reader]
	borrowed.Set(nil)
	cloned.Set("")
	hidden.Set(1)
	fthread.Run(func() {
		i := internalmap.NewIndex()
		defer runtime.KeepAlive(i)
		internalmap.Set(i, 1.5)
		reader.Set(nil)
		bound.With(1, func() {
			require.ElementsMatch(t, []internalmap.Entry{
				entry[[]byte](true), entry[string](false), entry[float64](false), entry[io.Reader](false), entry[int](true),
			}, internalmap.List())
			require.Equal(t, 5, internalmap.Len())
		})
		runtime.KeepAlive(&reader)
	})
	runtime.KeepAlive([]any{&borrowed, &cloned})
}

func TestAnUnreachableIndexIsReclaimed(t *testing.T) {
	kept := internalmap.NewIndex()
	internalmap.Set(kept, "kept")
	for range 1000 {
		internalmap.Set(internalmap.NewIndex(), 1)
	}
	testutil.EventuallyGC(t, "their values are dropped", func() bool {
		for range 100 {
			internalmap.Set(internalmap.NewIndex(), 1)
		}
		return internalmap.Len() < 500
	})
	require.Equal(t, "kept", internalmap.Get(kept))
}

var uses = map[string]func(internalmap.Index){
	"Get":    func(i internalmap.Index) { internalmap.Get(i) },
	"Set":    func(i internalmap.Index) { internalmap.Set(i, 1) },
	"IsSet":  func(i internalmap.Index) { internalmap.IsSet(i) },
	"Remove": internalmap.Remove,
}

func TestTheZeroIndexPanics(t *testing.T) {
	for name, use := range uses {
		require.Contains(t, testutil.Panic(func() { use(internalmap.Index{}) }), "zero Index", name)
		internalmap.Set(internalmap.NewIndex(), 1)
	}
}

func TestHidesNoRace(t *testing.T) {
	shared := internalmap.NewIndex()
	testutil.HidesNoRace(t, func() {
		for _, use := range uses {
			use(shared)
			use(internalmap.NewIndex())
		}
		internalmap.Len()
		internalmap.List()
	})
}
