// These tests run both sides of the tables in docs/migration.md.

package compat_test

import (
	"maps"
	"testing"

	jtolds "github.com/jtolds/gls"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/timandy/routine"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

type fields map[string]int

func (f fields) Clone() any { return maps.Clone(f) }
func (f fields) Copy() any  { return maps.Clone(f) }

// on runs fn through start, and waits for it.
func on(start func(func()), fn func()) {
	done := make(chan struct{})
	start(func() { defer close(done); fn() })
	<-done
}

func routineGo(fn func()) { routine.Go(fn) }

func TestRoutinesLocals(t *testing.T) {
	history := func(l routine.ThreadLocal[int], start func(func())) []int {
		seen := []int{l.Get()}
		l.Set(1)
		on(start, func() { seen = append(seen, l.Get()); l.Set(2) })
		seen = append(seen, l.Get())
		l.Remove()
		return append(seen, l.Get())
	}
	seven := func() int { return 7 }
	for theirs, ours := range map[routine.ThreadLocal[int]]*ftl.Local[int]{
		routine.NewThreadLocal[int]():                       {},
		routine.NewThreadLocalWithInitial(seven):            {Init: seven},
		routine.NewInheritableThreadLocal[int]():            {Inherit: true},
		routine.NewInheritableThreadLocalWithInitial(seven): {Init: seven, Inherit: true},
	} {
		require.Equal(t, history(theirs, routineGo), history(ours, fthread.Go))
	}
	require.EqualValues(t, routine.Goid(), gls.GoID())
}

func TestCloning(t *testing.T) {
	theirs, ours := routine.NewInheritableThreadLocal[fields](), &ftl.Local[fields]{Inherit: true, Clone: maps.Clone[fields]}
	gls.WithEmptyGls(func() {
		parent := fields{"n": 1}
		theirs.Set(parent)
		ours.Set(parent)
		gls.Set("key", parent)
		change := func(f fields) { f["n"]++; assert.Equal(t, 2, f["n"]) }
		on(routineGo, func() { change(theirs.Get()) })
		on(fthread.Go, func() { change(ours.Get()) })
		on(func(fn func()) { go gls.WithGls(fn)() }, func() { change(gls.Get("key").(fields)) })
		require.Equal(t, 1, parent["n"])
	})()

	var cloned bool
	pointer := &ftl.Local[*int]{Inherit: true, Clone: func(p *int) *int { cloned = true; return p }}
	pointer.Set(nil)
	on(fthread.Go, func() {})
	require.True(t, cloned, "Clone is called for nil too")
}

func TestModernGosEmptyStorage(t *testing.T) {
	l := &ftl.Local[any]{Inherit: true}
	gls.WithEmptyGls(func() {
		gls.Set("key", 1)
		l.Set(1)
		on(func(fn func()) { go gls.WithEmptyGls(fn)() }, func() { assert.Nil(t, gls.Get("key")) })
		on(fthread.GoDetached, func() { assert.Nil(t, l.Get()) })
		for job := range 2 {
			gls.ResetGls(gls.GoID(), map[any]any{})
			fthread.RunDetached(func() {
				require.Equal(t, gls.Get("key"), l.Get())
				gls.Set("key", job)
				l.Set(job)
			})
		}
	})()
}

func TestRoutinesPanics(t *testing.T) {
	fail := func() { panic("failed") }
	require.Contains(t, testutil.Panic(func() { routine.GoWait(func(routine.CancelToken) { fail() }).Get() }), "failed")
	require.ErrorContains(t, fthread.Start(fail).Wait(), "failed")

	task, once := routine.WrapWaitTask(func(routine.CancelToken) { fail() }), fthread.WrapOnce(fail)
	require.NotPanics(t, task.Run)
	require.PanicsWithValue(t, "failed", once)
	require.NotPanics(t, task.Run)
	require.Contains(t, testutil.Panic(once), "called twice")
}

func TestRoutinesTasks(t *testing.T) {
	history := func(l routine.ThreadLocal[int], wrap func(func()) func()) (seen []int) {
		l.Set(1)
		task := wrap(func() { seen = append(seen, l.Get()); l.Set(2) })
		l.Set(3)
		task()
		return append(seen, l.Get())
	}
	require.Equal(t,
		history(routine.NewInheritableThreadLocal[int](), func(fn func()) func() { return routine.WrapTask(fn).Run }),
		history(&ftl.Local[int]{Inherit: true}, fthread.WrapOnce))
}

func TestJtolds(t *testing.T) {
	history := func(with func(int, func()), lookup func() (any, bool), start func(func())) (seen []any) {
		look := func() {
			if value, ok := lookup(); ok {
				seen = append(seen, value)
			} else {
				seen = append(seen, "unset")
			}
		}
		with(1, func() {
			testutil.Panic(func() { with(0, func() { look(); panic("failed") }) })
			on(start, look)
			testutil.Do(look)
		})
		look()
		return seen
	}
	m, l := jtolds.NewContextManager(), &ftl.Local[int]{Inherit: true}
	require.Equal(t,
		history(func(v int, fn func()) { m.SetValues(jtolds.Values{"key": v}, fn) }, func() (any, bool) { return m.GetValue("key") }, jtolds.Go),
		history(l.With, func() (any, bool) { return l.Lookup() }, fthread.Go))
}
