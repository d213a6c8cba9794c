package fthread_test

import (
	"fmt"
	"io"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// starters prepare fn on the calling goroutine, and return what runs it to its end.
var starters = map[string]func(fn func()) (finish func()){
	"Start": func(fn func()) func() {
		release := make(chan struct{})
		g := fthread.Start(func() { <-release; fn() })
		return func() { close(release); <-g.Done() }
	},
	"Go": func(fn func()) func() {
		release, done := make(chan struct{}), make(chan struct{})
		fthread.Go(func() {
			defer close(done)
			defer ftl.RemoveAll()
			<-release
			fn()
		})
		return func() { close(release); <-done }
	},
	"Wrap": func(fn func()) func() {
		wrapped := fthread.Wrap(fn)
		return func() { testutil.Do(wrapped) }
	},
	"WrapErr": func(fn func()) func() {
		wrapped := fthread.WrapErr(func() error { fn(); return nil })
		return func() { _ = wrapped() }
	},
	"WrapOnce": func(fn func()) func() {
		wrapped := fthread.WrapOnce(fn)
		return func() { testutil.Do(wrapped) }
	},
	"WrapErrOnce": withError(fthread.WrapErrOnce),
}

func TestCleanUpRunsHoweverItEnds(t *testing.T) {
	recovering := func(fn func()) { go testutil.Panic(fn) }
	for form, run := range map[string]func(func()){
		"Go":         func(fn func()) { fthread.Go(func() { testutil.Panic(fn) }) },
		"Start":      func(fn func()) { fthread.Start(fn) },
		"Run":        func(fn func()) { recovering(func() { fthread.Run(fn) }) },
		"Wrap":       func(fn func()) { recovering(fthread.Wrap(fn)) },
		"GoDetached": func(fn func()) { fthread.GoDetached(func() { testutil.Panic(fn) }) },
		"Factory":    func(fn func()) { fthread.Factory{Name: "x"}.Start(fn) },
	} {
		for name, end := range testutil.Endings {
			t.Run(form+" "+name, func(t *testing.T) {
				sameGoroutine := make(chan bool)
				l := ftl.Local[uint64]{OnRemoval: func(id uint64) { sameGoroutine <- id == rt.ID() }}
				run(func() { l.Set(rt.ID()); end() })
				require.True(t, <-sameGoroutine)
			})
		}
	}
}

func TestWaitReportsTheEnding(t *testing.T) {
	removed := 0
	l := ftl.Local[int]{OnRemoval: func(int) { time.Sleep(time.Millisecond); removed++ }}
	wait := func(end func()) error { return fthread.Start(func() { l.Set(1); end() }).Wait() }

	require.NoError(t, wait(func() {}))
	require.ErrorIs(t, wait(runtime.Goexit), fthread.ErrGoexit)
	err := wait(func() { panic(io.EOF) })
	require.Equal(t, 3, removed)

	var p *fthread.PanicError
	require.ErrorAs(t, err, &p)
	require.ErrorIs(t, err, io.EOF)
	require.Contains(t, err.Error(), "TestWaitReportsTheEnding")
}

func TestAPanicInGoEndsTheProcessAfterCleanUp(t *testing.T) {
	if testutil.InChild() {
		l := ftl.Local[int]{OnRemoval: func(int) { fmt.Println("cleaned up") }}
		fthread.Go(func() { l.Set(1); panic("boom") })
		time.Sleep(time.Minute)
	}
	out, err := testutil.Child(t)
	require.Error(t, err)
	require.Contains(t, out, "cleaned up\npanic: boom")
}

func TestInheritanceIsASnapshot(t *testing.T) {
	for name, prepare := range starters {
		t.Run(name, func(t *testing.T) {
			var private ftl.Local[int]
			borrowed := ftl.Local[[2]string]{Inherit: true}
			cloned := ftl.Local[[]int]{Inherit: true, Clone: slices.Clone[[]int]}
			private.Set(1)
			borrowed.Set([2]string{"then"})
			cloned.Set([]int{1})
			finish := prepare(func() {
				assert.True(t, fthread.IsFast())
				assert.Equal(t, []any{0, "then", []int{1}}, []any{private.Get(), borrowed.Get()[0], cloned.Get()})
				borrowed.Set([2]string{"child"})
				cloned.Get()[0] = 3
			})
			borrowed.Set([2]string{"now"})
			cloned.Get()[0] = 2
			finish()
			require.Equal(t, []any{1, "now", []int{2}}, []any{private.Get(), borrowed.Get()[0], cloned.Get()})
		})
	}
}

func TestOnlyOwnersRunOnRemoval(t *testing.T) {
	for name, prepare := range starters {
		t.Run(name, func(t *testing.T) {
			var removed []string
			record := func(v string) { removed = append(removed, v) }
			borrowed := ftl.Local[string]{Inherit: true, OnRemoval: record}
			borrowed.Set("parent's")
			prepare(func() { fthread.Run(borrowed.Remove) })()
			prepare(func() { borrowed.With("bound", func() {}) })()
			require.Empty(t, removed)
			prepare(func() { borrowed.Set("child's") })()
			borrowed.Remove()
			require.Equal(t, []string{"child's", "parent's"}, removed)
		})
	}
}

func TestEachRunOfAWrappedFunctionOwnsAClone(t *testing.T) {
	var released sync.Map
	l := ftl.Local[*int]{
		Inherit:   true,
		Clone:     func(p *int) *int { return new(*p) },
		OnRemoval: func(p *int) { released.Store(p, true) },
	}
	l.Set(new(0))
	seen := make(chan *int, 8)
	wrapped := fthread.Wrap(func() { *l.Get()++; seen <- l.Get() })
	testutil.Parallel(cap(seen), func(int) { wrapped() })
	close(seen)
	for p := range seen {
		_, ok := released.Load(p)
		require.True(t, ok)
		require.Equal(t, 1, *p)
	}
}

func TestAPlainGoroutineInheritsNothing(t *testing.T) {
	l := ftl.Local[int]{Inherit: true}
	fthread.Run(func() {
		l.Set(1)
		testutil.Do(func() {
			assert.Zero(t, l.Get())
			l.Set(2)
			assert.False(t, fthread.IsFast())
		})
	})
	require.False(t, fthread.IsFast())
}

func TestScopesNestAndRestore(t *testing.T) {
	locals := make([]ftl.Local[int], 12)
	var nest func(depth int)
	nest = func(depth int) {
		require.Zero(t, ftl.Len())
		mine := locals[:depth*5%len(locals)] // some scopes grow their table
		for i := range mine {
			mine[i].Set(depth)
		}
		if depth < 10 {
			fthread.Run(func() { nest(depth + 1) })
			runtime.GC()
		}
		require.Equal(t, len(mine), ftl.Len())
		for i := range mine {
			require.Equal(t, depth, mine[i].Get())
		}
	}
	nest(0)
}

func TestFactoryNameIsALabel(t *testing.T) {
	profile := make(chan string)
	fthread.Factory{Name: "worker"}.Go(func() {
		var b strings.Builder
		assert.NoError(t, pprof.Lookup("goroutine").WriteTo(&b, 1))
		profile <- b.String()
	})
	require.Contains(t, <-profile, `"fthread":"worker"`)
}

func TestMisuse(t *testing.T) {
	for _, call := range []func(){
		func() { fthread.Go(nil) },
		func() { fthread.Start(nil) },
		func() { fthread.Run(nil) },
		func() { fthread.Wrap(nil) },
		func() { fthread.WrapErr(nil) },
		func() { fthread.WrapOnce(nil) },
		func() { fthread.WrapErrOnce(nil) },
		func() { fthread.GoDetached(nil) },
		func() { fthread.Factory{Name: "x"}.Go(nil) },
	} {
		require.Contains(t, testutil.Panic(call), "nil function")
	}
	require.Contains(t, testutil.Panic(func() { new(fthread.FastGoroutine).Done() }), "not made by Start")
}
