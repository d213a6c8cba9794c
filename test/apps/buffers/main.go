// Buffers uses heap and direct memory in bursts, meets a budget, and forgets some buffers.
package main

import (
	"bytes"
	"errors"
	"time"

	"github.com/fastlocal-go/fastlocal/refbuf"
	"github.com/fastlocal-go/fastlocal/refbuf/leak"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

func main() { app.Run(bursts, sharing, idleDirectMemory, reset, budget, leaks) }

func bursts() {
	for range 20 {
		for range 300 {
			refbuf.Get(64).Release()
		}
		app.Pause()
	}
}

func sharing() {
	for _, a := range []*refbuf.Allocator{{}, {Direct: true}, {Direct: true, Unpooled: true}} {
		app.Each(4, func(worker int) {
			for i := range 50 {
				want := bytes.Repeat([]byte{byte(worker)}, 100*i)
				b := a.Get(0)
				app.Must(b.Write(want))
				c := refbuf.NewComposite()
				app.Must(0, c.Add(b.Slice(0, i), b.Slice(i, b.Len())))
				go b.Release()
				var got bytes.Buffer
				app.Must(c.WriteTo(&got))
				app.Check(bytes.Equal(got.Bytes(), want), "a buffer has another's bytes")
				c.Release()
			}
		})
		app.CollectUntil("all buffers are released", func() bool { return a.Stats().BuffersInUse == 0 })
	}
}

// idleDirectMemory maps enough to cause a collection, and sleeps while the timers free it.
func idleDirectMemory() {
	a := &refbuf.Allocator{Direct: true, MaxCachedBytes: 1}
	var held []*refbuf.Buf
	for range 40 {
		held = append(held, a.Get(1<<20))
	}
	for _, b := range held {
		b.Release()
	}
	time.Sleep(1200 * time.Millisecond)
	app.CollectUntil("the memory is unmapped", func() bool { return a.Stats().BytesMapped <= 1<<20 })
}

// reset overwrites an Allocator that has no live buffer, before its timer fires.
func reset() {
	a := &refbuf.Allocator{Direct: true}
	for _, b := range []*refbuf.Buf{a.Get(1 << 20), a.Get(1 << 20), a.Get(1 << 20)} {
		b.Release()
	}
	*a = refbuf.Allocator{Direct: true, MaxBytesInUse: 1 << 20}
	time.Sleep(700 * time.Millisecond)
	app.Check(a.Stats() == refbuf.Stats{}, "the new allocator has a past")
}

func budget() {
	leak.SetHandler(func(leak.Report) {})
	a := &refbuf.Allocator{Direct: true, MaxBytesInUse: 64 << 10}
	app.Must(a.TryGet(64 << 10)) // and forgotten
	for {
		b, err := a.TryGet(64)
		if !errors.Is(err, refbuf.ErrBudget) {
			app.Must(b, err).Release()
			return
		}
		app.Pause() // the refusal has asked for a collection
	}
}

func leaks() {
	reports := make(chan leak.Report, 100)
	leak.SetHandler(func(r leak.Report) { reports <- r })
	for range 3000 {
		refbuf.Get(64).Touch("forgotten") //poolvet:ignore the leak is to be reported
	}
	app.CollectUntil("a leak is reported", func() bool { return len(reports) > 0 })
	app.Check((<-reports).Created != "" && leak.Reports()[0].Count > 0, "a leak has no place")
}
