package routine

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/compat/gls"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

type (
	// A Runnable is work without a result.
	Runnable func()

	// A Callable is work with a result.
	Callable[TResult any] func() TResult

	// A CancelRunnable is work without a result that can watch for its cancellation.
	CancelRunnable func(token CancelToken)

	// A CancelCallable is work with a result that can watch for its cancellation.
	CancelCallable[TResult any] func(token CancelToken) TResult
)

// Goid returns the calling goroutine's id, the one that tracebacks show.
func Goid() uint64 { return uint64(gls.GoID()) }

// Go runs fun on a new goroutine that has the caller's inheritable values. A panic in fun
// is recovered, and printed to the standard output as a [RuntimeError].
func Go(fun Runnable) {
	fthread.Go(func() {
		defer func() {
			if value := recover(); value != nil {
				fmt.Println(asRuntimeError(value).Error())
			}
		}()
		fun()
	})
}

// GoWait is [GoWaitResult] for work without a result.
func GoWait(fun CancelRunnable) FutureTask[any] { return GoWaitResult(withoutResult(fun)) }

// GoWaitResult runs fun as a task, on a new goroutine that has the caller's inheritable values.
// A panic in fun is raised again by the task's Get.
func GoWaitResult[TResult any](fun CancelCallable[TResult]) FutureTask[TResult] {
	t := newTask[TResult]()
	t.claimed.Store(true) // for the new goroutine, since no other has the values
	fthread.Go(func() {
		t.run(func() {
			defer ftl.RemoveAll() // before Get returns
			t.returned = fun(t)
		})
	})
	return t
}

// WrapTask is [WrapWaitTask] for work that does not watch for its cancellation. If fun panics,
// the task's error is also printed to the standard output.
func WrapTask(fun Runnable) FutureTask[any] {
	t := wrap(func(CancelToken) any { fun(); return nil })
	t.prints = true
	return t
}

// WrapWaitTask is [WrapWaitResultTask] for work without a result.
func WrapWaitTask(fun CancelRunnable) FutureTask[any] { return wrap(withoutResult(fun)) }

// WrapWaitResultTask captures the caller's inheritable values, and returns a task that has not
// started. Its Run calls fun in a fresh scope with those values, on any goroutine.
// A panic in fun is raised again by the task's Get.
func WrapWaitResultTask[TResult any](fun CancelCallable[TResult]) FutureTask[TResult] {
	return wrap(fun)
}

func wrap[T any](fun CancelCallable[T]) *task[T] {
	t := newTask[T]()
	t.work = fthread.WrapOnce(func() { t.returned = fun(t) })
	return t
}

func withoutResult(fun CancelRunnable) CancelCallable[any] {
	return func(token CancelToken) any { fun(token); return nil }
}
