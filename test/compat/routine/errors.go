package main

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/timandy/routine"
)

var libraryFrame = regexp.MustCompile(`(?m)^   (at|created by) github\.com/(timandy|fastlocal-go)/.*\n?`)

// brief returns an error's text without the library's own frames, which differ.
func brief(text string) string { return libraryFrame.ReplaceAllString(text, "") }

// A custom is a RuntimeError that the library did not make.
type custom struct{ routine.RuntimeError }

func (custom) Message() string { return "two\nlines" }

func messages() {
	inner := routine.NewRuntimeError("inner")
	for _, cause := range []any{nil, "", "text", 7, io.EOF, (*int)(nil), []byte("ab"), inner} {
		for _, err := range []routine.RuntimeError{
			routine.NewRuntimeError(cause),
			routine.NewRuntimeErrorWithMessageCause("", cause),
			routine.NewRuntimeErrorWithMessageCause("message", cause),
		} {
			fmt.Printf("%T: %q, cause %t, unwraps %t\n", cause, err.Message(), err.Cause() != nil, errors.Unwrap(err) != nil)
		}
	}
}

func traces() {
	plain := routine.NewRuntimeErrorWithMessage("plain")
	fmt.Println(plain)
	fmt.Println(routine.NewRuntimeError(routine.NewRuntimeErrorWithMessageCause("outer", plain)))
	fmt.Println(routine.NewRuntimeError(&custom{plain}))

	fmt.Println("Goid:", plain.Goid() == routine.Goid(), strings.HasPrefix(string(debug.Stack()), fmt.Sprintf("goroutine %d ", routine.Goid())))
	fmt.Println("Gopc:", place(plain.Gopc()))
	fmt.Println("the stack starts at", place(plain.StackTrace()[0]))
	fmt.Println("a deep stack has", len(deep(200).StackTrace()), "frames")
	fmt.Println(fromGeneric[int]())

	var missing *int
	for _, fail := range []routine.CancelRunnable{
		func(routine.CancelToken) { panic("plain") },
		func(routine.CancelToken) { *missing = 1 },
		func(routine.CancelToken) { defer func() { panic("second") }(); panic("first") },
		func(token routine.CancelToken) { token.Cancel() },
		func(token routine.CancelToken) { token.(routine.FutureTask[any]).Fail("failed") },
	} {
		fmt.Println(brief(recovered(func() { routine.GoWait(fail).Get() }).(error).Error()))
	}
	fmt.Println(brief(recovered(func() { routine.WrapTask(nil).GetWithTimeout(0) }).(error).Error()))
}

func place(pc uintptr) string {
	frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
	return fmt.Sprint(frame.Function, ":", frame.Line)
}

func deep(depth int) routine.RuntimeError {
	if depth == 0 {
		return routine.NewRuntimeError(nil)
	}
	return deep(depth - 1)
}

//go:noinline
func fromGeneric[T any]() (routine.RuntimeError, string) {
	made := make(chan routine.RuntimeError)
	go func() { made <- routine.NewRuntimeError(*new(T)) }()
	err := <-made
	return err, place(err.Gopc())
}
