package fthread_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestRunAllocatesNothing(t *testing.T) {
	ctx := ftl.Local[context.Context]{Inherit: true}
	id := ftl.Local[string]{Inherit: true}
	path := ftl.Local[[]string]{Inherit: true}
	depth := ftl.Local[int]{Inherit: true, Clone: func(d int) int { return d + 1 }, OnRemoval: func(int) {}}
	set := func() { ctx.Set(context.Background()); id.Set("id"); depth.Set(1) }
	require.Zero(t, testutil.Allocs(t, func() { fthread.Run(set) }), "first Sets")

	set()
	path.Set([]string{"a"})
	sum := 0
	read := func() { sum = len(id.Get()) + len(path.Get()) + depth.Get() }
	require.Zero(t, testutil.Allocs(t, func() { fthread.Run(read) }))
	require.Zero(t, testutil.Allocs(t, fthread.Wrap(read)))
	fthread.Run(read)
	require.Equal(t, 5, sum)
}

// A scope shares the storage of a large value with its lender until it sets its own.
func TestAHeirNeverWritesItsLendersValue(t *testing.T) {
	type large [4]int
	l := ftl.Local[large]{Inherit: true}
	for name, write := range map[string]func(){
		"Set":   func() { l.Set(large{2}) },
		"SetIn": func() { l.SetIn(ftl.Current(), large{2}) },
		"Swap":  func() { l.Swap(large{2}) },
		"With":  func() { l.With(large{2}, func() { assert.Equal(t, large{2}, l.Get()) }); l.Set(large{2}) },
	} {
		t.Run(name, func(t *testing.T) {
			l.Set(large{1})
			heir := func() { assert.Equal(t, large{1}, l.Get()); write() }
			wrapped := fthread.Wrap(heir)
			var later func()
			fthread.Run(func() { later = fthread.Wrap(heir); fthread.Run(heir); heir() })
			testutil.Parallel(4, func(int) { wrapped() })
			require.Equal(t, large{1}, l.Get())
			l.Set(large{3})
			wrapped()
			later()
		})
	}
}

func TestGoDetachedInheritsNothing(t *testing.T) {
	live, released := setCloned(t), make(chan int)
	own := ftl.Local[int]{OnRemoval: func(held int) { released <- held }}
	fthread.GoDetached(func() { own.Set(ftl.Len()) })
	require.Zero(t, <-released)
	ftl.Snapshot{}.Run(func() { fthread.Start(func() { own.Set(ftl.Len()) }) })
	require.Zero(t, <-released)
	require.Zero(t, live.Load())
}
