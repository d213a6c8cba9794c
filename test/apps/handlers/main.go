// Handlers chains panic handlers, and has one end its goroutine, as t.Fatal does.
package main

import (
	"context"
	"io"
	"runtime"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/refbuf/refio"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

func main() { app.Run(chain, goexit, underWriter) }

func chain() {
	reached := make(chan int, 1)
	go func() {
		counts := map[any]int{"boom": 1}
		cleaner.SetPanicHandler(func(e *cleaner.PanicError) { reached <- counts[e.Value] })
	}()
	var previous func(*cleaner.PanicError)
	for ; previous == nil; previous = cleaner.SetPanicHandler(nil) {
		app.Pause()
	}
	cleaner.SetPanicHandler(func(e *cleaner.PanicError) { previous(e) })
	cleaner.Register(&reached, func() { panic("boom") }).Clean()
	app.Check(<-reached == 1, "the first handler was not reached")
}

// scribble is left to the library's check, and not the race detector's.
//
//go:norace
func scribble(p []byte) { p[0] = 1 }

func goexit() {
	leak.SetLevel(leak.Paranoid)
	handled := make(chan struct{})
	cleaner.SetPanicHandler(func(*cleaner.PanicError) {
		close(handled)
		runtime.Goexit()
	})
	churn := func(int) {
		for range 300 {
			refbuf.Get(64).Release()
		}
	}
	app.Each(1, func(int) {
		b := refbuf.Get(64)
		app.Must(b.WriteString("x"))
		stale := b.Bytes()
		b.Release()
		scribble(stale) //poolvet:ignore the write is to be reported
		churn(0)
	})
	<-handled
	app.Each(2, churn)
}

// underWriter has the write found by a Writer's Release, and a handler that uses that Writer.
func underWriter() {
	w := refio.NewWriter(io.Discard)
	handled := make(chan struct{})
	cleaner.SetPanicHandler(func(*cleaner.PanicError) {
		w.Queued()
		close(handled)
		runtime.Goexit()
	})
	b := refbuf.Get(64)
	app.Must(b.WriteString("x"))
	stale := b.Bytes()
	// This repeats goexit, since each line's Release is reported only once.
	b.Release()
	scribble(stale) //poolvet:ignore the write is to be reported
	for range 300 { // the Writer makes each last Release, of its copy
		app.Must(0, w.Send(context.Background(), refbuf.Wrap([]byte("x"))))
		app.Must(0, w.Flush(context.Background()))
	}
	<-handled
}
