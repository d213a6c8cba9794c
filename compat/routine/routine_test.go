// These tests cover what the original lacks; test/compat compares all the rest with it.
//
// They are inside the package and need no other module, because a user's go mod tidy resolves
// their imports, and knows this package only by the original's path.

package routine

import (
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func recovered(fn func()) (value any) {
	defer func() { value = recover() }()
	fn()
	return nil
}

func eventually(t *testing.T, what string, cond func() bool) {
	t.Helper()
	for range 1000 {
		if runtime.GC(); cond() {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatal("it never happened that", what)
}

func TestValuesTravelBothWays(t *testing.T) {
	theirs, private, ours := NewInheritableThreadLocal[string](), NewThreadLocal[string](), &ftl.Local[string]{Inherit: true}
	for name, start := range map[string]func(func()){
		"Go":               func(fn func()) { Go(fn) },
		"GoWait":           func(fn func()) { GoWait(func(CancelToken) { fn() }) },
		"WrapTask":         func(fn func()) { go WrapTask(fn).Run() },
		"fthread.Go":       fthread.Go,
		"fthread.Run":      fthread.Run,
		"fthread.Wrap":     func(fn func()) { go fthread.Wrap(fn)() },
		"fthread.WrapOnce": func(fn func()) { go fthread.WrapOnce(fn)() },
	} {
		for _, l := range []ThreadLocal[string]{theirs, private, ours} {
			l.Set(name)
		}
		seen := make(chan [3]string, 1)
		start(func() { seen <- [3]string{theirs.Get(), private.Get(), ours.Get()} })
		equal(t, name, <-seen, [3]string{name, "", name})
	}
}

func TestScopesShareNothing(t *testing.T) {
	for _, l := range []ThreadLocal[int]{NewThreadLocal[int](), NewInheritableThreadLocal[int]()} {
		for range 2 {
			fthread.Run(func() {
				equal(t, "a new request's value", l.Get(), 0)
				l.Set(1)
			})
		}
	}
}

func TestValuesAndLabelsSurviveEachOther(t *testing.T) {
	l := NewThreadLocal[int]()
	l.Set(1)
	pprof.Do(t.Context(), pprof.Labels("job", "resize"), func(context.Context) {
		equal(t, "inside", l.Get(), 1)
		l.Set(2)
		var profile strings.Builder
		equal(t, "the profile's error", pprof.Lookup("goroutine").WriteTo(&profile, 1), nil)
		equal(t, "the label is kept", strings.Contains(profile.String(), `"job":"resize"`), true)
	})
	equal(t, "afterwards", l.Get(), 2)
}

func TestAPlainGoroutinesValueIsReleased(t *testing.T) {
	l, value := NewThreadLocal[*[64]byte](), new([64]byte)
	left := weak.Make(value)
	go l.Set(value)
	eventually(t, "the value is collected", func() bool { return left.Value() == nil })
	runtime.KeepAlive(l)
}

func TestAnEndedTaskKeepsNoValues(t *testing.T) {
	l := NewInheritableThreadLocal[*[64]byte]()
	for _, end := range []func(FutureTask[any]){FutureTask[any].Run, FutureTask[any].Cancel} {
		l.Set(new([64]byte))
		captured, task := weak.Make(l.Get()), WrapTask(func() {})
		l.Remove()
		end(task)
		eventually(t, "the value is collected", func() bool { return captured.Value() == nil })
		runtime.KeepAlive(task)
	}
}

func TestGetWaitsForOnRemoval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		removed := 0
		l := &ftl.Local[int]{OnRemoval: func(int) { time.Sleep(time.Second); removed++ }}
		for i, work := range []CancelRunnable{func(CancelToken) { l.Set(1) }, func(CancelToken) { l.Set(1); panic(1) }} {
			recovered(func() { GoWait(work).Get() })
			task := WrapWaitTask(work)
			go task.Run()
			recovered(func() { task.Get() })
			equal(t, "callbacks", removed, 2*(i+1))
		}
	})
}

func TestATaskEndsOnce(t *testing.T) {
	for range 200 {
		var runs atomic.Int32
		task := NewFutureTask(func(FutureTask[int]) int { return int(runs.Add(1)) })
		ends := []func(){task.Run, task.Run, task.Cancel, func() { task.Fail(2) }, func() { task.Complete(3) }, func() { task.GetWithTimeout(0) }}
		results := make([]any, len(ends))
		var wg sync.WaitGroup
		for i, end := range ends {
			wg.Go(func() {
				recovered(end)
				if err := recovered(func() { results[i] = task.Get() }); err != nil {
					results[i] = err
				}
			})
		}
		wg.Wait()
		for _, result := range results {
			equal(t, "each waiter's result", result, results[0])
		}
		_, panicked := results[0].(RuntimeError)
		equal(t, "Get panics", panicked, task.IsCanceled() || task.IsFailed())
		equal(t, "it ran at most once", runs.Load() <= 1, true)
	}
}

type stranger struct{}

func (stranger) Clone() any { return 0 }

func TestACloneOfAnotherTypeIsRefused(t *testing.T) {
	l := NewInheritableThreadLocal[stranger]()
	l.Set(stranger{})
	equal(t, "the panic", recovered(func() { Go(func() {}) }),
		"routine: the Clone method of routine.stranger returned type int, which a ThreadLocal[routine.stranger] cannot hold")
}

func TestGopcIsTheGoStatement(t *testing.T) {
	made := make(chan RuntimeError)
	_, _, before, _ := runtime.Caller(0)
	go func() { made <- NewRuntimeError(nil) }()
	frame, _ := runtime.CallersFrames([]uintptr{(<-made).Gopc()}).Next()
	equal(t, "the function", strings.HasSuffix(frame.Function, t.Name()), true)
	equal(t, "the line", frame.Line, before+1)
	fthread.RunDetached(func() {
		_ = NewRuntimeError(nil)
		equal(t, "the locals that an error leaves", ftl.Len(), 0)
	})
	equal(t, "a function that is not found", creator{function: "none"}.pc(), 0)
}

func Example() {
	user := NewInheritableThreadLocal[string]()
	user.Set("admin")
	fmt.Println(GoWaitResult(func(CancelToken) string { return user.Get() }).Get())
	fthread.Run(func() { fmt.Println(user.Get()) })
	// Output:
	// admin
	// admin
}
