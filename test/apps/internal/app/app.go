// Package app is the little that the programs beside it share.
//
// They are plain main programs because package testing orders its goroutines for the race
// detector, which masks false reports. They pause because the library has timers and work that
// follows a collection. Each is correct, so it must exit with 0 in every build and mode.
package app

import (
	"runtime"
	"sync"
	"time"
)

// Run does the parts one after the other, and panics if they take far too long.
func Run(parts ...func()) {
	time.AfterFunc(2*time.Minute, func() { panic("the program hangs") })
	for _, part := range parts {
		part()
	}
}

// Pause lets the program go idle.
func Pause() { time.Sleep(20 * time.Millisecond) }

// CollectUntil collects garbage and pauses until done returns true.
func CollectUntil(what string, done func() bool) {
	for i := 0; !done(); i++ {
		Check(i < 1000, "gave up waiting until "+what)
		runtime.GC()
		Pause()
	}
}

// Each runs fn(0) to fn(n-1) on a plain goroutine each, and waits for them.
func Each(n int, fn func(int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { fn(i) })
	}
	wg.Wait()
}

// Check panics with the problem unless ok.
func Check(ok bool, problem string) {
	if !ok {
		panic(problem)
	}
}

// Must returns v, or panics with err.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
