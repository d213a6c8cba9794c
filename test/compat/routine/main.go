// Routine prints what a program can observe of timandy/routine. The output must be the same
// with compat/routine in its place.
package main

import (
	"fmt"
	"sync"

	"github.com/timandy/routine"
)

func main() {
	onGoroutine(locals)
	onGoroutine(inheritance)
	onGoroutine(clones)
	onGoroutine(endings)
	onGoroutine(panics)
	onGoroutine(timeouts)
	onGoroutine(nilFunctions)
	onGoroutine(messages)
	onGoroutine(traces)
	fmt.Println("an error of the main goroutine:", brief(routine.NewRuntimeError("main").Error()))
}

func onGoroutine(fn func()) {
	var wg sync.WaitGroup
	wg.Go(fn)
	wg.Wait()
}

// recovered returns what fn panics with, or nil.
func recovered(fn func()) (value any) {
	defer func() { value = recover() }()
	fn()
	return nil
}
