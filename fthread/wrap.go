package fthread

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Wrap captures the inheritable values now, and returns a function that runs fn
// in a fresh scope with them. It is for work that runs on a goroutine that is
// not ours to start, such as a pool's. The function may be called any number of
// times, also concurrently.
//
// So it keeps what it captured, clones included, until a garbage collection finds it
// unreachable. For a task that runs once, use [WrapOnce].
func Wrap(fn func()) func() {
	mustHave(fn != nil, "Wrap")
	snapshot := slots.Capture()
	return func() { snapshot.Run(fn) }
}

// WrapErr is [Wrap] for a function that returns an error.
func WrapErr(fn func() error) func() error {
	mustHave(fn != nil, "WrapErr")
	snapshot := slots.Capture()
	return func() (err error) {
		snapshot.Run(func() { err = fn() })
		return err
	}
}

// WrapResult is [Wrap] for a function that returns a value and an error, as those given to
// singleflight or a retry loop do.
func WrapResult[T any](fn func() (T, error)) func() (T, error) {
	mustHave(fn != nil, "WrapResult")
	snapshot := slots.Capture()
	return func() (result T, err error) {
		snapshot.Run(func() { result, err = fn() })
		return result, err
	}
}

// WrapOnce is [Wrap] for one call, at whose end all that it captured is released. Each
// Clone runs only once. A second call panics. If there is no call, the values are
// released after the function becomes unreachable.
func WrapOnce(fn func()) func() {
	mustHave(fn != nil, "WrapOnce")
	o := newOnce(fn)
	return func() {
		snapshot, fn := o.take("WrapOnce")
		snapshot.RunOnce(fn)
	}
}

// WrapErrOnce is [WrapOnce] for a function that returns an error.
func WrapErrOnce(fn func() error) func() error {
	mustHave(fn != nil, "WrapErrOnce")
	o := newOnce(fn)
	return func() (err error) {
		snapshot, fn := o.take("WrapErrOnce")
		snapshot.RunOnce(func() { err = fn() })
		return err
	}
}

// A once is a function and its values, for whoever first sets taken.
type once[F func() | func() error] struct {
	taken    atomic.Bool
	snapshot *slots.Snapshot
	fn       F
}

func newOnce[F func() | func() error](fn F) *once[F] {
	return &once[F]{snapshot: slots.Capture(), fn: fn}
}

func (o *once[F]) take(wrapper string) (*slots.Snapshot, F) {
	if o.taken.Swap(true) {
		panic("fthread: a function from " + wrapper + " was called twice")
	}
	snapshot, fn := o.snapshot, o.fn
	o.snapshot, o.fn = nil, nil
	return snapshot, fn
}
