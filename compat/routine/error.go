package routine

import (
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A RuntimeError is an error that records where it was made.
type RuntimeError interface {
	// Goid returns the id of the goroutine that made the error.
	Goid() uint64

	// Gopc returns the program counter of the go statement that started that goroutine. It is
	// zero if tracebacks show none, as for the main goroutine, or if the statement is in a plugin.
	Gopc() uintptr

	// Message returns the text without the stack.
	Message() string

	// StackTrace returns up to 100 frames, in the form of [runtime.Callers].
	StackTrace() []uintptr

	// Cause returns the RuntimeError that this one was made from, or nil.
	Cause() RuntimeError

	// Error returns the messages and the stacks of the error and of its causes.
	Error() string
}

// NewRuntimeError is [NewRuntimeErrorWithMessageCause] without a message.
func NewRuntimeError(cause any) RuntimeError { return newError("", cause) }

// NewRuntimeErrorWithMessage is [NewRuntimeErrorWithMessageCause] without a cause.
func NewRuntimeErrorWithMessage(message string) RuntimeError { return newError(message, nil) }

// NewRuntimeErrorWithMessageCause returns an error with the caller's stack. A cause that is a
// RuntimeError becomes its Cause. Any other, unless it is nil, is printed after the message.
func NewRuntimeErrorWithMessageCause(message string, cause any) RuntimeError {
	return newError(message, cause)
}

func asRuntimeError(cause any) RuntimeError {
	if err, ok := cause.(RuntimeError); ok {
		return err
	}
	return newError("", cause)
}

const maxFrames = 100

type runtimeError struct {
	goid    uint64
	creator creator
	message string
	stack   []uintptr
	cause   RuntimeError
}

// newError returns an error whose stack starts at its caller's caller.
func newError(message string, cause any) *runtimeError {
	e := &runtimeError{goid: Goid(), creator: currentCreator.Get(), message: message, stack: make([]uintptr, maxFrames)}
	e.stack = e.stack[:runtime.Callers(3, e.stack)]
	switch cause := cause.(type) {
	case nil:
	case RuntimeError:
		e.cause = cause
	default:
		text := fmt.Sprint(cause)
		if message != "" && text != "" {
			e.message += " - "
		}
		e.message += text
	}
	return e
}

func (e *runtimeError) Goid() uint64          { return e.goid }
func (e *runtimeError) Gopc() uintptr         { return e.creator.pc() }
func (e *runtimeError) Message() string       { return e.message }
func (e *runtimeError) StackTrace() []uintptr { return e.stack }
func (e *runtimeError) Cause() RuntimeError   { return e.cause }

func (e *runtimeError) Error() string {
	var b strings.Builder
	writeError(&b, e)
	if c := e.creator; c.function != "" {
		fmt.Fprintf(&b, "\n   --- End of error stack trace ---\n   created by %s() in %s", c.function, c.place)
	}
	return b.String()
}

func writeError(b *strings.Builder, err RuntimeError) {
	b.WriteString(typeName(err))
	if message := err.Message(); message != "" {
		b.WriteString(": " + message)
	}
	if cause := err.Cause(); cause != nil {
		b.WriteString("\n ---> ")
		writeError(b, cause)
		b.WriteString("\n   --- End of inner error stack trace ---")
	}
	for _, f := range shownFrames(err.StackTrace()) {
		fmt.Fprintf(b, "\n   at %s() in %s:%d", f.Function, f.File, f.Line)
	}
}

// typeName returns the name of err's type, with a capital.
func typeName(err RuntimeError) string {
	t := reflect.TypeOf(err)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	_, size := utf8.DecodeRuneInString(t.Name())
	return strings.ToUpper(t.Name()[:size]) + t.Name()[size:]
}

// shownFrames leaves out the runtime's private functions. For an error that was made during
// a panic, it starts at the function that panicked.
func shownFrames(stack []uintptr) (shown []runtime.Frame) {
	frames, panicked := runtime.CallersFrames(stack), false
	for more := len(stack) > 0; more; {
		var f runtime.Frame
		f, more = frames.Next()
		name, inRuntime := strings.CutPrefix(f.Function, "runtime.")
		switch {
		case f.Function == "runtime.gopanic" && !panicked:
			shown, panicked = nil, true
		case strings.Contains(f.Function, ".") && (!inRuntime || unicode.IsUpper(rune(name[0]))):
			shown = append(shown, f)
		}
	}
	return shown
}
