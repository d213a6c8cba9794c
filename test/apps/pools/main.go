// Pools passes objects through every kind of pool, in bursts, and lets them age out.
package main

import (
	"bytes"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

type order struct {
	text   bytes.Buffer
	handle *recycler.Handle[*order]
}

func (o *order) fill() *order {
	o.text.Reset()
	o.text.WriteString("an order")
	return o
}

var (
	reason        string
	made, evicted atomic.Int64
)

func init() { reason = "idle" }

func evicting(maxIdle int, keepFor time.Duration) *recycler.Typed[*order] {
	return &recycler.Typed[*order]{
		New:     func() *order { made.Add(1); return new(order) },
		OnEvict: func(o *order) { o.text.WriteString(reason); evicted.Add(1) },
		MaxIdle: maxIdle,
		KeepFor: keepFor,
	}
}

func allEvicted() bool { return evicted.Load() == made.Load() }

func main() { app.Run(oneEviction, bursts) }

func oneEviction() {
	p := evicting(0, 0)
	p.Put(p.Get())
	app.CollectUntil("the object is evicted", allEvicted)
}

func bursts() {
	var (
		untyped = recycler.Pool{New: func() any { return new(order) }}
		typed   = recycler.Typed[*order]{New: func() *order { return new(order) }}
		orders  = recycler.Recycler[*order]{New: func(h *recycler.Handle[*order]) *order { return &order{handle: h} }, Ratio: 1, MaxQueued: 8}
		slices  recycler.Bytes
		limited = []*recycler.Typed[*order]{evicting(0, 0), evicting(2, 0), evicting(0, 10*time.Millisecond)}
		pipe    = make(chan *order, 16)
	)
	go func() {
		for o := range pipe {
			o.fill().handle.Recycle()
		}
	}()
	defer close(pipe)
	for round := range 4 {
		app.Each(4, func(int) {
			m := ftl.Current()
			for i := range 300 {
				untyped.Put(untyped.Get().(*order).fill())
				typed.Put(typed.Get().fill())
				typed.PutIn(m, typed.GetIn(m).fill())
				pipe <- orders.Get().fill()
				p := limited[i%len(limited)]
				p.Put(p.Get().fill())
				b := slices.Get(i + 1)
				app.Check((*b)[i] == 0, "a slice shows another's bytes")
				(*b)[i] = 1
				slices.Put(b)
			}
		})
		if limited[1].Clear(); round%2 == 0 {
			runtime.GC()
		}
		app.Pause()
	}
	app.CollectUntil("all objects are evicted", allEvicted)
}
