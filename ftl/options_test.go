package ftl_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

// stores has every call that gives a Local a value, apart from With.
var stores = map[string]func(*ftl.Local[int]){
	"Set":   func(l *ftl.Local[int]) { l.Set(1) },
	"SetIn": func(l *ftl.Local[int]) { l.SetIn(ftl.Current(), 1) },
	"Swap":  func(l *ftl.Local[int]) { l.Swap(1) },
	"Push":  func(l *ftl.Local[int]) { l.Push(1) },
	"Get":   func(l *ftl.Local[int]) { l.Get() },
	"GetIn": func(l *ftl.Local[int]) { l.GetIn(ftl.Current()) },
}

func TestNeedsScope(t *testing.T) {
	for name, store := range stores {
		t.Run(name, func(t *testing.T) {
			inits := 0
			l := &ftl.Local[int]{Name: "tenant", NeedsScope: true, Init: func() int { inits++; return 1 }}
			refused := func() {
				require.Regexp(t, `"tenant".*outside any scope.*ftlhttp.Install.*RunDetached`, testutil.Panic(func() { store(l) }))
			}
			refused()
			_, set := l.Lookup()
			require.False(t, set)
			require.Zero(t, inits)

			inScope := func() {
				store(l)
				v, _ := l.Lookup()
				assert.Equal(t, 1, v)
			}
			fthread.Run(inScope)
			fthread.RunDetached(inScope)
			fthread.Wrap(inScope)()
			require.NoError(t, fthread.Start(inScope).Wait())
			refused()
		})
	}
}

func TestNeedsScopeAllowsWithButNoSetInsideIt(t *testing.T) {
	l := ftl.Local[int]{NeedsScope: true}
	require.Zero(t, l.Get())
	l.With(1, func() {
		require.Contains(t, testutil.Panic(func() { l.Set(2) }), "a Local[int] has NeedsScope")
		l.With(3, func() { require.Equal(t, 3, l.Get()) })
		require.Equal(t, 1, l.Get())
	})
	require.Zero(t, ftl.Len())
}

func TestContradictionsPanicAtAnyFirstUse(t *testing.T) {
	uses := map[string]func(*ftl.Local[int]){
		"Lookup":         func(l *ftl.Local[int]) { l.Lookup() },
		"LookupContext":  func(l *ftl.Local[int]) { l.LookupContext(context.Background()) },
		"LookupSnapshot": func(l *ftl.Local[int]) { l.LookupSnapshot(ftl.Snapshot{}) },
		"Remove":         func(l *ftl.Local[int]) { l.Remove() },
		"With":           func(l *ftl.Local[int]) { l.With(1, func() {}) },
	}
	for want, l := range map[string]*ftl.Local[int]{
		`"a" has Lasting.*Inherit`:    {Name: "a", Lasting: true, Inherit: true},
		`"b" has Lasting.*Clone`:      {Name: "b", Lasting: true, Clone: func(v int) int { return v }},
		`"c" has Lasting.*NeedsScope`: {Name: "c", Lasting: true, NeedsScope: true},
		`has Label, and no Name`:      {Label: true},
	} {
		for _, calls := range []map[string]func(*ftl.Local[int]){stores, uses} {
			for name, use := range calls {
				require.Regexp(t, want, testutil.Panic(func() { use(l) }), name)
			}
		}
	}
	require.Zero(t, ftl.Len())
}

func TestALastingValueIsMadeAndReleasedOnce(t *testing.T) {
	for name, start := range map[string]func(func()){
		"fthread": func(fn func()) { assert.NoError(t, fthread.Start(fn).Wait()) },
		"plain":   func(fn func()) { testutil.Plain(fn); cleaner.Sweep() },
	} {
		t.Run(name, func(t *testing.T) {
			testutil.NoGC(t)
			var released []int
			// The goroutine writes through the value last, which the race detector must put before the callback.
			l := ftl.Local[*int]{Lasting: true, Init: func() *int { return new(0) }, OnRemoval: func(p *int) { released = append(released, *p) }}
			use := func() { *l.Get()++ }
			ordinary := ftl.Local[int]{OnRemoval: func(int) {}}
			start(func() {
				fthread.Run(use)
				fthread.Run(func() { ordinary.Set(1) }) // a scope that has something to release
				fthread.RunDetached(func() { *l.GetIn(ftl.Current())++; ftl.RemoveAll() })
				fthread.Wrap(use)()
				ftl.RemoveAll()
				assert.Zero(t, ftl.Len())
				assert.NoError(t, fthread.Start(func() { _, set := l.Lookup(); assert.False(t, set) }).Wait())
				use()
			})
			require.Equal(t, []int{4}, released)
		})
	}
}

func TestLastingValuesCanBeChanged(t *testing.T) {
	var released []int
	locals := make([]ftl.Local[int], 20) // more than fit inline
	for i := range locals {
		locals[i].Lasting, locals[i].OnRemoval = true, func(v int) { released = append(released, v) }
		fthread.Run(func() { locals[i].Set(-1); locals[i].Set(i) })
	}
	for i := range locals {
		l := &locals[i]
		l.With(-1, func() { fthread.Run(func() { require.Equal(t, -1, l.Get()) }) })
		require.Equal(t, i, l.Get())
		fthread.Run(l.Remove)
		require.Equal(t, i, released[i])
		require.Zero(t, l.Get())
	}
}

func TestCallbacksMaySetLastingAndOrdinaryValuesInTurn(t *testing.T) {
	var released []string
	var ordinary, lasting ftl.Local[int]
	callback := func(name string, other *ftl.Local[int]) func(int) {
		return func(n int) {
			if released = append(released, name); n > 0 {
				other.Set(n - 1)
			}
		}
	}
	ordinary.OnRemoval = callback("ordinary", &lasting)
	lasting.Lasting, lasting.OnRemoval = true, callback("lasting", &ordinary)
	require.NoError(t, fthread.Start(func() { lasting.Set(3) }).Wait())
	require.Equal(t, []string{"lasting", "ordinary", "lasting", "ordinary"}, released)
}

func TestTheNextGoroutineGetsNoLastingValue(t *testing.T) {
	l := ftl.Local[int]{Lasting: true}
	var other ftl.Local[int]
	for range 100 {
		testutil.Plain(func() {
			other.Set(1) // takes over the map
			_, stale := l.Swap(1)
			assert.False(t, stale)
		})
	}
}

func TestTheNameIsShown(t *testing.T) {
	log := testutil.CaptureLog(t)
	l := &ftl.Local[int]{Name: "session"}
	l.Init, l.OnRemoval = l.Get, func(int) { panic("boom") }
	require.Contains(t, testutil.Panic(func() { l.Get() }), `"session"`)

	l.Set(1)
	require.Equal(t, "session", internalmap.List()[0].Name)
	l.Remove()
	require.Contains(t, log.String(), "local=session panic=boom")

	var reports []string
	previous := cleaner.SetPanicHandler(func(p *cleaner.PanicError) { reports = append(reports, p.Error()) })
	t.Cleanup(func() { cleaner.SetPanicHandler(previous) })
	endless := &ftl.Local[int]{Name: "endless"}
	endless.OnRemoval = endless.Set
	fthread.Run(func() { endless.Set(1); l.Set(1) })
	require.Len(t, reports, 2)
	require.Contains(t, reports[0], `"session"`)
	require.Contains(t, reports[1], `"endless"`)
}

func TestLookupSnapshotIgnoresTheGoroutine(t *testing.T) {
	id := ftl.Local[string]{Inherit: true, Init: func() string { panic("Init") }}
	user := ftl.Local[string]{Inherit: true}
	id.Set("job")
	job := ftl.Capture()
	id.Set("worker")
	user.Set("worker")
	v, ok := id.LookupSnapshot(job)
	require.True(t, ok)
	require.Equal(t, "job", v)
	_, ok = user.LookupSnapshot(job)
	require.False(t, ok)
	job.Release()
	_, ok = id.LookupSnapshot(job)
	require.False(t, ok)
}
