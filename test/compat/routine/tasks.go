package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/timandy/routine"
)

func state[T any](task routine.FutureTask[T]) string {
	text := fmt.Sprint("done ", task.IsDone(), ", canceled ", task.IsCanceled(), ", failed ", task.IsFailed())
	if !task.IsDone() {
		return text
	}
	var result T
	get := func() { result = task.Get() }
	if err, ok := recovered(get).(routine.RuntimeError); ok {
		return fmt.Sprintf("%s, panic %q, cause %t, the same each time %t", text, err.Message(), err.Cause() != nil, recovered(get) == err)
	}
	return fmt.Sprint(text, ", result ", result)
}

// endings tries each pair of ways to end a task: one after the other, and the second during Run.
func endings() {
	type task = routine.FutureTask[int]
	steps := []struct {
		name string
		do   func(task)
	}{
		{"nothing", func(task) {}},
		{"Run", task.Run},
		{"Complete", func(t task) { t.Complete(-1) }},
		{"Cancel", task.Cancel},
		{"Fail", func(t task) { t.Fail(io.EOF) }},
		{"Fail with nil", func(t task) { t.Fail(nil) }},
		{"Fail with a RuntimeError", func(t task) { t.Fail(routine.NewRuntimeError("inner")) }},
	}
	for _, first := range steps {
		for _, second := range steps {
			runs := 0
			var count routine.FutureCallable[int] = func(task) int { runs++; return runs }
			t := routine.NewFutureTask(count)
			first.do(t)
			second.do(t)
			fmt.Printf("%s, then %s: %d runs, %s\n", first.name, second.name, runs, state(t))
		}
		t := routine.NewFutureTask(func(t task) int { first.do(t); return 1 })
		t.Run()
		fmt.Printf("%s during Run: %s\n", first.name, state(t))
	}

	exits := routine.WrapTask(runtime.Goexit)
	onGoroutine(exits.Run)
	fmt.Println("Goexit:", state(exits))

	var self routine.FutureTask[bool]
	var isSelf routine.CancelCallable[bool] = func(token routine.CancelToken) bool { return token == self }
	self = routine.WrapWaitResultTask(isSelf)
	self.Run()
	fmt.Println("the token is the task:", state(self))
}

// printed returns the first line that fn, or a goroutine that it starts, writes to the standard output.
// Unless wait is set, it does not wait for that goroutine.
func printed(wait bool, fn func()) string {
	r, w, err := os.Pipe()
	if err != nil {
		panic(err)
	}
	stdout := os.Stdout
	os.Stdout = w
	fn()
	if !wait {
		fmt.Println("nothing")
	}
	line, err := bufio.NewReader(r).ReadString('\n')
	os.Stdout = stdout
	if err := errors.Join(err, w.Close(), r.Close()); err != nil {
		panic(err)
	}
	return strings.TrimSpace(line)
}

func panics() {
	l := routine.NewThreadLocal[string]()
	l.Set("the runner's")
	for _, value := range []any{"text", nil, io.EOF, routine.NewRuntimeErrorWithMessage("made earlier")} {
		var fail routine.Runnable = func() { l.Set("the task's"); panic(value) }
		var failWaited routine.CancelRunnable = func(routine.CancelToken) { fail() }
		fmt.Println("Go prints", printed(true, func() { routine.Go(fail) }))
		for _, task := range []routine.FutureTask[any]{routine.WrapTask(fail), routine.WrapWaitTask(failWaited), routine.GoWait(failWaited)} {
			line := printed(false, func() { task.Run(); recovered(func() { task.Get() }) })
			fmt.Printf("a task prints %s, leaves %s: %s\n", line, l.Get(), state(task))
		}
	}

	type task = routine.FutureTask[any]
	for i, end := range []func(task){task.Cancel, func(t task) { t.Complete(1) }, func(t task) { t.Fail("first") }} {
		for _, rest := range []func(){func() {}, func() { panic("second") }} {
			var t task
			t = routine.WrapTask(func() { end(t); rest() })
			fmt.Printf("after ending %d, WrapTask prints %s: %s\n", i, printed(false, t.Run), state(t))
		}
	}
}

func timeouts() {
	for _, timeout := range []time.Duration{-time.Second, 0, 1500 * time.Microsecond} {
		task := routine.GoWait(func(token routine.CancelToken) {
			for i := 0; i < 10_000 && !token.IsCanceled(); i++ {
				time.Sleep(time.Millisecond)
			}
		})
		failure := recovered(func() { task.GetWithTimeout(timeout) })
		fmt.Println("timeout:", failure == recovered(func() { task.Get() }), state(task))
	}
	var answer routine.Callable[int] = func() int { return 42 }
	task := routine.GoWaitResult(func(routine.CancelToken) int { return answer() })
	fmt.Println("in time:", task.GetWithTimeout(time.Minute), task.GetWithTimeout(0), state(task))
}

func nilFunctions() {
	fmt.Println("a nil callable:", recovered(func() { routine.NewFutureTask[int](nil) }))
	fmt.Println("Go(nil) prints", printed(true, func() { routine.Go(nil) }))
	for _, task := range []routine.FutureTask[any]{routine.WrapTask(nil), routine.WrapWaitTask(nil), routine.GoWait(nil)} {
		line := printed(false, func() { task.Run(); recovered(func() { task.Get() }) })
		fmt.Printf("a nil task prints %s: %s\n", line, state(task))
	}
}
