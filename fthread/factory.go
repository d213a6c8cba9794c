package fthread

import "github.com/fastlocal-go/fastlocal/internal/labels"

// A Factory starts goroutines that profiles can tell apart.
type Factory struct {
	// Name becomes the value of the pprof label "fthread", beside the labels that the
	// goroutine has from its parent. An empty Name adds no label.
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
		labels.Add("fthread", f.Name)
		fn()
	}
}
