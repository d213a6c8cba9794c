package routine

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// A CancelToken lets work see that it is no longer wanted, or say so itself.
type CancelToken interface {
	// IsCanceled reports whether the task ended by Cancel or by a timeout.
	IsCanceled() bool

	// Cancel ends the task, so that Get panics. It does not interrupt the work.
	Cancel()
}

// A FutureCallable is the work of a [FutureTask].
type FutureCallable[TResult any] func(task FutureTask[TResult]) TResult

// A FutureTask is work whose result any goroutine can wait for. It ends once, by whichever comes
// first: the work's return or panic, Complete, Cancel, Fail or a timeout. Later ones change nothing.
// Work that calls [runtime.Goexit] does not end its task.
type FutureTask[TResult any] interface {
	// IsDone reports whether the task has ended, in any way.
	IsDone() bool

	// IsCanceled reports whether the task ended by Cancel or by a timeout.
	IsCanceled() bool

	// IsFailed reports whether the task ended by Fail or by a panic.
	IsFailed() bool

	// Complete ends the task with a result.
	Complete(result TResult)

	// Cancel ends the task, so that Get panics. It does not interrupt the work.
	Cancel()

	// Fail ends the task, so that Get panics with cause, made into a [RuntimeError] unless it is one.
	Fail(cause any)

	// Get waits for the task to end, and returns its result. If the task failed or was
	// canceled, Get panics with a [RuntimeError].
	Get() TResult

	// GetWithTimeout is Get, but cancels the task if it has not ended in time.
	GetWithTimeout(timeout time.Duration) TResult

	// Run does the work on the calling goroutine, unless it has been started already or the
	// task has ended. A panic in the work is recovered, and fails the task.
	Run()
}

// NewFutureTask returns a task that has not started. It captures no values and opens no scope.
// NewFutureTask panics if callable is nil.
func NewFutureTask[TResult any](callable FutureCallable[TResult]) FutureTask[TResult] {
	if callable == nil {
		panic("callable can not be nil.")
	}
	t := newTask[TResult]()
	t.work = func() { t.returned = callable(t) }
	return t
}

// The values of task.outcome.
const (
	pending = iota
	completed
	canceled
	failed
)

// A task is a FutureTask.
//
// Invariant: only the goroutine that sets claimed touches work and returned. Only the one that
// changes outcome from pending writes result and err, which are read after ended.Wait.
type task[T any] struct {
	prints bool // a panic in work prints err

	claimed  atomic.Bool
	work     func() // sets returned
	returned T

	outcome atomic.Int32
	ended   sync.WaitGroup // unlike a channel, it needs no allocation
	result  T
	err     RuntimeError
}

func newTask[T any]() *task[T] {
	t := new(task[T])
	t.ended.Add(1)
	return t
}

func (t *task[T]) IsDone() bool     { return t.outcome.Load() != pending }
func (t *task[T]) IsCanceled() bool { return t.outcome.Load() == canceled }
func (t *task[T]) IsFailed() bool   { return t.outcome.Load() == failed }

func (t *task[T]) Complete(result T) {
	if t.outcome.CompareAndSwap(pending, completed) {
		t.result = result
		t.end()
	}
}

func (t *task[T]) Cancel() { t.abort(canceled, "Task was canceled.") }

func (t *task[T]) Fail(cause any) { t.abort(failed, cause) }

func (t *task[T]) abort(outcome int32, cause any) {
	if t.outcome.CompareAndSwap(pending, outcome) {
		t.err = asRuntimeError(cause)
		t.end()
	}
}

func (t *task[T]) end() {
	t.claim() // a task that is kept does not keep the values that it captured
	t.ended.Done()
}

// claim returns the work to its first caller, and nil to all others.
func (t *task[T]) claim() (work func()) {
	if !t.claimed.Swap(true) {
		work, t.work = t.work, nil
	}
	return work
}

func (t *task[T]) Get() T {
	t.ended.Wait()
	if t.err != nil {
		panic(t.err)
	}
	return t.result
}

func (t *task[T]) GetWithTimeout(timeout time.Duration) T {
	if !t.IsDone() {
		done := make(chan struct{})
		go func() { t.ended.Wait(); close(done) }()
		timer := time.NewTimer(timeout)
		defer timer.Stop()
		select {
		case <-done:
		case <-timer.C:
			t.abort(canceled, "Task execution timeout after "+timeout.String()+".")
		}
	}
	return t.Get()
}

func (t *task[T]) Run() {
	if work := t.claim(); work != nil {
		t.run(work)
	}
}

func (t *task[T]) run(work func()) {
	if t.IsDone() {
		return
	}
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		t.Fail(value)
		if t.prints {
			if t.ended.Wait(); t.err != nil {
				fmt.Println(t.err.Error())
			}
		}
	}()
	work()
	t.Complete(t.returned)
}
