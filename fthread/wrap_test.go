package fthread_test

import (
	"io"
	"runtime"
	"sync/atomic"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func withError(wrap func(func() error) func() error) func(func()) func() {
	return func(fn func()) func() {
		wrapped := wrap(func() error { fn(); return io.EOF })
		return func() {
			if wrapped() != io.EOF {
				panic("the error was lost")
			}
		}
	}
}

var onceWrappers = map[string]func(func()) func(){"WrapOnce": fthread.WrapOnce, "WrapErrOnce": withError(fthread.WrapErrOnce)}

// setCloned sets a Local with Clone, and returns the number of its clones that are not released.
func setCloned(t *testing.T) *atomic.Int32 {
	live := new(atomic.Int32)
	l := &ftl.Local[int]{Inherit: true, Clone: func(v int) int { live.Add(1); return v }, OnRemoval: func(int) { live.Add(-1) }}
	l.Set(1)
	t.Cleanup(l.Remove)
	return live
}

func TestOnceReleasesAtTheEndOfTheCall(t *testing.T) {
	for name, wrap := range onceWrappers {
		for ending, end := range testutil.Endings {
			t.Run(name+" "+ending, func(t *testing.T) {
				live, registered := setCloned(t), cleaner.ReadStats().Registered
				wrapped := wrap(func() { assert.EqualValues(t, 1, live.Load()); end() })
				testutil.Do(func() { assert.Equal(t, ending == "panic", testutil.Panic(wrapped) != "") })
				require.Zero(t, live.Load())
				require.LessOrEqual(t, cleaner.ReadStats().Registered, registered)
				testutil.GC(2)
				require.Zero(t, live.Load(), "released twice")
			})
		}
	}
}

func TestOnceKeepsNothingAfterTheCall(t *testing.T) {
	for name, wrap := range onceWrappers {
		t.Run(name, func(t *testing.T) {
			l := ftl.Local[*[64]byte]{Inherit: true}
			borrowed, captured := new([64]byte), new([64]byte)
			refs := []weak.Pointer[[64]byte]{weak.Make(borrowed), weak.Make(captured)}
			l.Set(borrowed)
			wrapped := wrap(func() { captured[0]++ })
			l.Remove()
			wrapped()
			testutil.EventuallyGC(t, "both are collected", func() bool { return refs[0].Value() == nil && refs[1].Value() == nil })
			runtime.KeepAlive(wrapped)
		})
	}
}

func TestOnceRunsOnce(t *testing.T) {
	for name, wrap := range onceWrappers {
		t.Run(name, func(t *testing.T) {
			try := func() {
				var calls, refusals atomic.Int32
				wrapped := wrap(func() { calls.Add(1) })
				testutil.Parallel(4, func(int) {
					if testutil.Panic(wrapped) == "fthread: a function from "+name+" was called twice" {
						refusals.Add(1)
					}
				})
				require.Equal(t, []int32{1, 3}, []int32{calls.Load(), refusals.Load()})
			}
			try() // with nothing to inherit
			live := setCloned(t)
			for range 50 {
				try()
			}
			require.Zero(t, live.Load())
		})
	}
}

// The function is never called, and is stored in an object that it has borrowed.
func TestAnUnreachableFunctionReleasesItsClones(t *testing.T) {
	for name, wrap := range map[string]func(func()) func(){
		"Wrap": fthread.Wrap, "WrapErr": withError(fthread.WrapErr), "WrapOnce": fthread.WrapOnce, "WrapErrOnce": withError(fthread.WrapErrOnce),
	} {
		t.Run(name, func(t *testing.T) {
			type request struct{ onDone func() }
			live, l, r := setCloned(t), ftl.Local[*request]{Inherit: true}, new(request)
			l.With(r, func() { r.onDone = wrap(func() {}) })
			require.EqualValues(t, 1, live.Load())
			ref := weak.Make(r)
			testutil.EventuallyGC(t, "both are gone", func() bool { return ref.Value() == nil && live.Load() == 0 })
		})
	}
}
