package fthread

import (
	"errors"
	"runtime/debug"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// ErrGoexit is the result of a goroutine that called [runtime.Goexit].
var ErrGoexit = errors.New("fthread: goroutine ended by runtime.Goexit")

// A PanicError is the result of a goroutine that panicked.
type PanicError = cleaner.PanicError

// A FastGoroutine is a goroutine that can be waited for. [Start] makes one.
type FastGoroutine struct {
	done chan struct{}
	err  error // written before done is closed
}

// Start runs fn on a new goroutine. A panic in fn does not end the process, but
// becomes the result of Wait, so someone should call it.
func Start(fn func()) *FastGoroutine {
	mustHave(fn != nil, "Start")
	g := &FastGoroutine{done: make(chan struct{}), err: ErrGoexit}
	go g.run(slots.Inherit(), fn)
	return g
}

func (g *FastGoroutine) run(values slots.Values, fn func()) {
	defer close(g.done)
	run(values, func() {
		defer func() {
			if value := recover(); value != nil {
				g.err = &PanicError{Value: value, Stack: debug.Stack()}
			}
		}()
		fn()
		g.err = nil
	})
}

// Wait returns once the goroutine has ended and every OnRemoval has run. The
// result is nil, a [*PanicError] or [ErrGoexit]. Any goroutine may call Wait,
// any number of times.
func (g *FastGoroutine) Wait() error {
	<-g.Done()
	return g.err
}

// Done returns a channel that is closed when Wait would return.
func (g *FastGoroutine) Done() <-chan struct{} {
	if g.done == nil {
		panic("fthread: FastGoroutine was not made by Start")
	}
	return g.done
}
