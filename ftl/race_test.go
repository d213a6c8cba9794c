package ftl_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// Each case runs in a new process, so it includes the first use of its Local and of the library.
func TestHidesNoRace(t *testing.T) {
	l := ftl.Local[[]int]{
		Init:      func() []int { return []int{1} },
		OnRemoval: func([]int) {},
		Inherit:   true,
		Clone:     func(v []int) []int { return v },
	}
	for name, use := range map[string]func(){
		"Get":       func() { l.Get() },
		"Set":       func() { l.Set(nil) },
		"Lookup":    func() { l.Lookup() },
		"Swap":      func() { l.Swap(nil) },
		"With":      func() { l.With(nil, func() {}) },
		"Remove":    func() { l.Get(); l.Remove() },
		"RemoveAll": func() { l.Get(); ftl.Len(); ftl.RemoveAll() },
		"Map":       func() { m := ftl.Current(); l.SetIn(m, l.GetIn(m)) },
		"Capture":   func() { l.Get(); ftl.Capture().Run(func() { l.Get() }) },
		"Release":   func() { l.Get(); ftl.Capture().Release() },
		"new Locals and collections": func() {
			for range 100 {
				new(ftl.Local[int]).Set(1)
			}
			runtime.GC()
			time.Sleep(5 * time.Millisecond) // for the cleanups
		},
	} {
		t.Run(name, func(t *testing.T) { testutil.HidesNoRace(t, use) })
	}
	t.Run("a shared context", func(t *testing.T) {
		l.Set(nil)
		ctx := ftl.NewContext(t.Context(), ftl.Capture())
		testutil.HidesNoRace(t, func() { l.LookupContext(ctx); ftl.FromContext(ctx).Run(func() {}) })
	})
	t.Run("a Release without callbacks, after a reader", func(t *testing.T) {
		id := ftl.Local[int]{Inherit: true}
		id.Set(1)
		s := ftl.CaptureBorrowed()
		ctx, calls := ftl.NewContext(t.Context(), s), new(quiet.Int64)
		testutil.HidesNoRace(t, func() {
			if calls.Add(1) <= 2 { // on the first goroutine
				id.LookupContext(ctx)
			} else {
				s.Release()
			}
		})
	})
}
