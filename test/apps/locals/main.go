// Locals uses goroutine-local values on every kind of goroutine.
package main

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internalmap"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

type session struct{ uses int }

var (
	opened, closed atomic.Int64

	request = ftl.Local[int]{Inherit: true}
	current = ftl.Local[*session]{
		Init:      open,
		OnRemoval: func(s *session) { s.uses++; closed.Add(1) },
		Inherit:   true,
		Clone:     func(*session) *session { return open() },
	}
	index = internalmap.NewIndex()
)

func open() *session {
	opened.Add(1)
	return new(session)
}

func allClosed() bool { return closed.Load() == opened.Load() }

func main() {
	app.Run(requests, plainGoroutines, runtimeCleanups, lastCalls, sweepUnderLock, registrations)
}

func requests() {
	for range 3 {
		app.Each(20, func(id int) {
			fthread.Run(func() {
				request.Set(id)
				current.Get().uses++
				step := func() {
					current.Get().uses++
					app.Check(request.Get() == id, "a child has another request's id")
				}
				app.Must(0, fthread.Start(step).Wait())
				task := fthread.Wrap(step) // its clone is left to the collector
				app.Each(2, func(int) { task() })
				time.AfterFunc(time.Millisecond, fthread.WrapOnce(step))
			})
		})
		app.Pause()
	}
	app.CollectUntil("the sessions of requests are closed", allClosed)
}

// plainGoroutines end without a signal, so only the cleaner orders them before their callbacks.
func plainGoroutines() {
	stop := cleaner.Start(50 * time.Millisecond)
	defer stop()
	want := closed.Load() + 1500
	for i := range 1500 {
		go func() {
			internalmap.Set(index, i)
			gls.ResetGls(gls.GoID(), map[any]any{"id": i})
			app.Check(internalmap.Get(index) == gls.Get("id"), "a goroutine has another's value")
			current.Get().uses++
		}()
		if i%500 == 0 {
			app.Pause()
		}
	}
	app.CollectUntil("the sessions of plain goroutines are closed", func() bool { cleaner.Sweep(); return closed.Load() == want })
}

// inCleanups calls fn in runtime cleanups. They share a goroutine, which the race detector
// takes for a new one each time.
func inCleanups(fn func(int)) {
	var done [50]atomic.Bool
	for i := range done {
		runtime.AddCleanup(new([64]byte), func(i int) { fn(i); done[i].Store(true) }, i)
	}
	for i := range done {
		app.CollectUntil("the cleanups have run", done[i].Load)
	}
}

func runtimeCleanups() {
	var last ftl.Local[*[2]int]
	inCleanups(func(i int) {
		if earlier := last.Get(); earlier != nil {
			app.Check(earlier[0] == earlier[1], "an earlier cleanup's value is torn")
		}
		last.Set(&[2]int{i, i})
		request.With(i, func() { fthread.Run(func() { current.Get().uses += request.Get() }) })
		internalmap.Set(index, i)
		app.Check(ftl.Len() == 2, "a cleanup has lost a value")
		internalmap.Remove(index)
	})
}

// lastCalls ends cleanups with calls that touch memory after they have found the goroutine's storage.
func lastCalls() {
	count := ftl.Local[*int]{Init: func() *int { return new(int) }}
	inCleanups(func(i int) {
		n := count.Get()
		request.With(i, func() { *n++ })
	})
	var calls ftl.Local[int]
	inCleanups(func(i int) {
		if id := gls.GoID(); !gls.IsGlsEnabled(id) {
			gls.ResetGls(id, map[any]any{})
		}
		switch n, _ := calls.Swap(calls.Get() + 1); n % 4 {
		case 1:
			gls.Get("last")
		case 3:
			gls.WithGls(func() {})
		default:
			gls.Set("last", i)
		}
	})
}

// sweepUnderLock sweeps while finalizers and cleanups wait for the caller's lock.
func sweepUnderLock() {
	var mu sync.Mutex
	var blocked atomic.Int64
	block := func() { blocked.Add(1); mu.Lock(); defer mu.Unlock() }
	mu.Lock()
	runtime.SetFinalizer(new([64]byte), func(*[64]byte) { block() })
	runtime.AddCleanup(new([64]byte), func(int) { block() }, 0)
	app.CollectUntil("both wait", func() bool { return blocked.Load() == 2 })
	app.Each(1, func(int) { current.Get().uses++ })
	app.CollectUntil("a map is swept", func() bool { return cleaner.Sweep() > 0 || allClosed() })
	mu.Unlock()
	app.CollectUntil("its session is closed", allClosed)
}

func registrations() {
	for range 20 {
		s := open()
		cleaner.Register(new([64]byte), func() { current.Set(s) })
	}
	app.CollectUntil("the registered functions have run", allClosed)
}
