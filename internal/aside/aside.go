// Package aside calls code whose locks and maps cannot be hidden from the race detector,
// without ordering the goroutines that call it.
//
// Where [quiet.Hidden] holds, the code runs on a helper goroutine. An edge leads from the
// caller to the helper, and none leads back. So what the code writes is for other helpers
// to read, and only its result is for the caller. In other builds it is a plain call.
package aside

import "github.com/fastlocal-go/fastlocal/internal/quiet"

// Get returns fn(), which must not panic.
func Get[T any](fn func() T) T {
	if !quiet.Hidden {
		return fn()
	}
	result, done := new(T), make(chan struct{})
	go func() {
		quiet.Store(result, fn())
		quiet.Begin()
		defer quiet.End()
		close(done)
	}()
	quiet.Begin()
	defer quiet.End()
	<-done
	return quiet.Load(result)
}

// Do is Get for a function without a result.
func Do(fn func()) {
	Get(func() struct{} { fn(); return struct{}{} })
}
