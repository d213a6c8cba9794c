package cleaner

import (
	"fmt"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A PanicError is a panic that was recovered.
type PanicError struct {
	Value any    // what was passed to panic
	Stack []byte // the panicking goroutine's stack
}

// Error returns the value and the stack.
func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v\n\n%s", e.Value, e.Stack) }

// Unwrap returns the value if it is an error.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}

// SetPanicHandler sets the function that receives panics from OnRemoval
// callbacks and registered functions, and returns the previous one. Nil stands
// for the default, which logs an error through slog.
//
// The handler runs on the goroutine that panicked, so perhaps on several at
// once. Errors of package refbuf come on a goroutine of their own. A panic in the
// handler itself is not recovered.
func SetPanicHandler(handler func(*PanicError)) (previous func(*PanicError)) {
	var h slots.PanicHandler
	if handler != nil {
		h = panicHandler(handler)
	}
	previous, _ = slots.SetPanicHandler(h).(panicHandler)
	return previous
}

type panicHandler func(*PanicError)

func (h panicHandler) HandlePanic(value any, stack []byte) { h(&PanicError{value, stack}) }
