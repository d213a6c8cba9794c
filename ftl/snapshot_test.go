package ftl_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestReleasingASnapshot(t *testing.T) {
	var removed []int
	id := ftl.Local[[2]string]{Inherit: true}
	l := ftl.Local[int]{Inherit: true, Clone: func(v int) int { return v + 1 }}
	l.OnRemoval = func(v int) {
		assert.Equal(t, "id", id.Get()[0])
		id.Set([2]string{"changed"})
		removed = append(removed, v)
	}
	id.Set([2]string{"id"})
	var s ftl.Snapshot
	l.With(0, func() { s = ftl.Capture() })
	s.Run(func() {
		s.Release()
		require.Equal(t, []int{1}, removed)
		require.Equal(t, []any{2, "id"}, []any{l.Get(), id.Get()[0]}, "a running scope keeps its own")
	})
	s.Release()
	require.Contains(t, testutil.Panic(func() { s.Run(func() {}) }), "after its Release")
	testutil.GC(2)
	require.Equal(t, []int{1, 2}, removed)
	ftl.Snapshot{}.Release()
}

func TestReleaseNeverTakesACloneFromItsReader(t *testing.T) {
	var live atomic.Int32
	l := ftl.Local[*bool]{
		Inherit: true,
		Clone: func(released *bool) *bool {
			runtime.Gosched()
			assert.False(t, *released)
			live.Add(1)
			return new(false)
		},
		OnRemoval: func(released *bool) { *released = true; live.Add(-1) },
	}
	l.With(new(false), func() {
		for range 200 {
			s := ftl.Capture()
			testutil.Parallel(6, func(i int) {
				if i%3 == 0 {
					s.Release()
				} else if refusal := testutil.Panic(func() { s.Run(func() {}) }); refusal != "" {
					assert.Contains(t, refusal, "after its Release")
				}
			})
			require.Zero(t, live.Load())
		}
	})
}

func TestCaptureBorrowedLeavesOutClones(t *testing.T) {
	borrowed := ftl.Local[int]{Inherit: true}
	cloned := ftl.Local[int]{Inherit: true, Clone: func(int) int { panic("Clone ran") }}
	borrowed.Set(1)
	cloned.Set(2)
	ftl.CaptureBorrowed().Run(func() { require.Equal(t, []int{1, 1}, []int{borrowed.Get(), ftl.Len()}) })
}

func TestAContextCarriesASnapshot(t *testing.T) {
	id := ftl.Local[int]{Inherit: true, Clone: func(v int) int { return v + 1 }, Init: func() int { panic("Init ran") }}
	unset := ftl.Local[int]{Inherit: true}
	var private ftl.Local[int]
	id.Set(10)
	private.Set(1)
	s := ftl.Capture()
	ctx, cancel := context.WithCancel(ftl.NewContext(t.Context(), s))
	defer cancel()
	lookup := func(ctx context.Context, l *ftl.Local[int]) []any {
		v, ok := l.LookupContext(ctx)
		return []any{v, ok}
	}
	none := []any{0, false}
	require.Equal(t, []any{10, true}, lookup(ctx, &id), "the goroutine's own value comes first")
	require.Equal(t, []any{1, true}, lookup(ctx, &private))
	require.True(t, ftl.FromContext(t.Context()) == ftl.Snapshot{})
	testutil.Do(func() {
		assert.Equal(t, []any{11, true}, lookup(ctx, &id))
		assert.Zero(t, testutil.Allocs(t, func() { id.LookupContext(ctx) }))
		assert.Equal(t, none, lookup(ctx, &private))
		assert.Equal(t, none, lookup(ctx, &unset))
		assert.Equal(t, none, lookup(t.Context(), &id))
		assert.Zero(t, ftl.Len())
		ftl.FromContext(ctx).Run(func() { assert.Equal(t, 12, id.Get()) })
		s.Release()
		assert.Equal(t, none, lookup(ctx, &id))
	})
}
