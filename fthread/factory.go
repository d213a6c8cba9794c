package fthread

import (
	"context"
	"runtime/pprof"
)

// A Factory starts goroutines that profiles can tell apart.
type Factory struct {
	// Name becomes the value of the pprof label "fthread". Go offers no way to
	// add to a goroutine's labels, so it replaces those of the parent. With an
	// empty Name, the goroutine keeps the parent's.
	Name string
}

// Go is [Go] with the factory's label.
func (f Factory) Go(fn func()) { Go(f.labelled(fn)) }

// Start is [Start] with the factory's label.
func (f Factory) Start(fn func()) *FastGoroutine { return Start(f.labelled(fn)) }

func (f Factory) labelled(fn func()) func() {
	if f.Name == "" || fn == nil {
		return fn
	}
	return func() {
		pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("fthread", f.Name)))
		fn()
	}
}
