package ftl_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// spans returns a Local, and the list of the values that it has released.
func spans() (*ftl.Local[string], *[]string) {
	released := new([]string)
	return &ftl.Local[string]{Name: "span", Inherit: true, OnRemoval: func(s string) { *released = append(*released, s) }}, released
}

func TestPopRestoresWhatPushHid(t *testing.T) {
	l, released := spans()
	pushAndPop := func() {
		before, wasSet := l.Lookup()
		outer := l.Push("outer")
		inner := l.Push("inner")
		require.Equal(t, "inner", l.Get())
		inner()
		require.Equal(t, "outer", l.Get())
		outer()
		after, set := l.Lookup()
		require.Equal(t, wasSet, set)
		require.Equal(t, before, after)
	}
	fthread.Run(func() {
		pushAndPop()
		l.Set("owned")
		pushAndPop()
		fthread.Run(pushAndPop) // over a borrowed value
		pop := l.Push("removed")
		ftl.RemoveAll()
		pop()
		require.Empty(t, *released)
	})
	require.Equal(t, []string{"owned"}, *released)
}

func TestPushesOfDifferentLocalsMayOverlap(t *testing.T) {
	var a, b ftl.Local[int]
	popA, popB := a.Push(1), b.Push(2)
	var popLast func()
	b.With(3, func() { popA(); popLast = a.Push(4) })
	popB()
	require.Equal(t, 4, a.Get())
	popLast()
	require.Zero(t, ftl.Len())
}

func TestAWrongPopPanicsAndChangesNothing(t *testing.T) {
	l, _ := spans()
	refused := func(why string, pop func()) {
		t.Helper()
		before := l.Get()
		assert.Regexp(t, `"span".*`+why, testutil.Panic(pop))
		assert.Equal(t, before, l.Get())
	}
	outer, inner := l.Push("outer"), l.Push("inner")
	refused("out of order", outer)
	l.With("with", func() { refused("out of order", inner) })
	fthread.Run(func() { refused("in another scope", inner) })
	testutil.Do(func() { refused("on another goroutine", inner) })
	require.NoError(t, fthread.Start(func() { refused("on another goroutine", inner) }).Wait())
	inner()
	refused("twice", inner)

	var late func()
	fthread.Run(func() { late = l.Push("scope") })
	refused("in another scope", late)
	l.With("with", func() { late = l.Push("inside") })
	refused("after the end of a With", late)
	outer()
	l.With("with", func() { late = l.Push("inside") })
	refused("after the end of a With", late)
	require.Zero(t, ftl.Len())
}

func TestAValueUnderAForgottenPushIsReleased(t *testing.T) {
	testutil.NoGC(t)
	for name, run := range map[string]func(func()){
		"scope":   fthread.Run,
		"fthread": func(fn func()) { assert.NoError(t, fthread.Start(fn).Wait()) },
		"plain":   func(fn func()) { testutil.Plain(fn); cleaner.Sweep() },
	} {
		l, released := spans()
		run(func() { l.Set("owned"); l.Push("a"); l.Push("b") })
		require.Equal(t, []string{"owned"}, *released, name)
	}
}

func TestPushesDuringCleanUp(t *testing.T) {
	for name, run := range map[string]func(func()){
		"scope":   fthread.Run,
		"fthread": func(fn func()) { assert.NoError(t, fthread.Start(fn).Wait()) },
	} {
		l, released := spans()
		last := ftl.Local[func()]{OnRemoval: func(fn func()) { assert.Empty(t, testutil.Panic(fn)) }}
		run(func() { l.Set("popped by a callback"); last.Set(l.Push("a")) })
		run(func() { l.Set("hidden by a callback"); last.Set(func() { l.Push("b") }) })
		run(func() { l.Push("c"); l.Set("set over a push") })
		require.Equal(t, []string{"popped by a callback", "hidden by a callback", "set over a push"}, *released, name)
	}
}
