package cleaner

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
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

var panicHandler atomic.Pointer[func(*PanicError)]

// SetPanicHandler sets the function that receives panics from OnRemoval
// callbacks and registered functions, and returns the previous one. Nil stands
// for the default, which logs an error through slog.
//
// The handler runs on the goroutine that panicked, so perhaps on several at
// once. A panic in the handler itself is not recovered.
func SetPanicHandler(handler func(*PanicError)) (previous func(*PanicError)) {
	if p := panicHandler.Swap(&handler); p != nil {
		return *p
	}
	return nil
}

func report(value any) {
	stats.panics.Add(1)
	err := &PanicError{Value: value, Stack: debug.Stack()}
	if p := panicHandler.Load(); p != nil && *p != nil {
		(*p)(err)
		return
	}
	slog.Error("fastlocal: panic in a clean-up callback", "panic", err.Value, "stack", string(err.Stack))
}
