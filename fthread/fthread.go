// Package fthread starts goroutines and scopes that inherit goroutine-local
// values, and release their own as soon as they end, whether by a return, a
// panic or [runtime.Goexit].
//
// Only the values of an ftl.Local with Inherit set are passed on. They are taken
// at the call of [Go], [Start], [Run] or [Wrap]; later changes on either side
// stay there.
package fthread

import "github.com/fastlocal-go/fastlocal/internal/slots"

// Go runs fn on a new goroutine. A panic in fn ends the process, as with a go
// statement, after the goroutine's values have been released.
func Go(fn func()) {
	mustHave(fn != nil, "Go")
	if values := slots.Inherit(); values != nil {
		go run(values, fn)
	} else {
		go run(nil, fn) // a smaller closure
	}
}

// GoDetached is [Go] for a goroutine that inherits no values. Use it for one that
// outlives the work that happens to start it, such as a worker that the first request
// starts: with Go, it would keep that request's values for good.
func GoDetached(fn func()) {
	mustHave(fn != nil, "GoDetached")
	go run(nil, fn)
}

// run is the whole life of a goroutine.
func run(values slots.Values, fn func()) {
	defer slots.Begin(values).End()
	fn()
}

// Run calls fn in a fresh scope on the calling goroutine. The scope inherits as
// a new goroutine would, and hides all others but Lasting ones until it ends. Scopes nest.
//
// The scope keeps the inherited values, so for an unrelated job use [RunDetached].
// If fn is an iterator's body, the loop that it yields to runs in the scope too.
//
// With up to four inherited values, Run allocates nothing beyond their clones.
func Run(fn func()) {
	mustHave(fn != nil, "Run")
	slots.Peek().Own().Run(fn)
}

// RunDetached is [Run] for a scope that inherits no values. Use it for each job of a worker
// or a consumer, which must not see those of whoever started the worker.
func RunDetached(fn func()) {
	mustHave(fn != nil, "RunDetached")
	slots.Peek().Own().RunDetached(fn)
}

// IsFast reports whether the current goroutine or scope will release its values
// by itself. If not, they wait for the cleaner.
func IsFast() bool { return slots.Find().Scoped() }

// mustHave reports a nil function where it was passed, not where it would run.
func mustHave(fn bool, caller string) {
	if !fn {
		panic("fthread: " + caller + " called with a nil function")
	}
}
