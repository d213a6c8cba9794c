package main

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

const bySyncPool = "sync.Pool"

type object struct {
	uses   int
	handle *recycler.Handle[*object]
	_      [240]byte
}

// pools is one of each kind.
type pools struct {
	std      sync.Pool
	stdMade  atomic.Uint64
	pool     recycler.Pool
	typed    recycler.Typed[*object]
	recycler recycler.Recycler[*object]
}

func newPools() *pools {
	p := new(pools)
	p.std.New = func() any { p.stdMade.Add(1); return new(object) }
	p.pool.New = func() any { return new(object) }
	p.typed.New = func() *object { return new(object) }
	p.recycler.New = func(h *recycler.Handle[*object]) *object { return &object{handle: h} }
	return p
}

// A kind is a pool behind function values, for work whose cost lies elsewhere.
type kind struct {
	name string
	get  func() *object
	put  func(*object)
	made func() uint64
}

func (p *pools) kinds() []kind {
	return []kind{
		{bySyncPool, func() *object { return p.std.Get().(*object) }, func(o *object) { p.std.Put(o) }, p.stdMade.Load},
		{"Typed", func() *object { return p.typed.Get() }, func(o *object) { p.typed.Put(o) }, func() uint64 { return p.typed.Stats().Made }},
		{"Pool", func() *object { return p.pool.Get().(*object) }, func(o *object) { p.pool.Put(o) }, func() uint64 { return p.pool.Stats().Made }},
		{"Recycler", p.recycler.Get, func(o *object) { o.handle.Recycle() }, func() uint64 { return p.recycler.Stats().Made }},
	}
}

func (k kind) use() {
	o := k.get()
	o.uses++
	k.put(o)
}

// each makes a contender of every kind of pool.
func each(run func(kind) func(int)) (list []contender) {
	for _, k := range newPools().kinds() {
		list = append(list, contender{name: k.name, run: run(k), made: k.made})
	}
	return list
}

// busy returns the tight loops, written out so that each call compiles as in a user's.
func busy() ([]contender, func()) {
	p := newPools()
	kinds := p.kinds()
	return []contender{
		{name: bySyncPool, made: kinds[0].made, run: func(n int) {
			for range n {
				o := p.std.Get().(*object)
				o.uses++
				p.std.Put(o)
			}
		}},
		{name: "Typed", made: kinds[1].made, run: func(n int) {
			for range n {
				o := p.typed.Get()
				o.uses++
				p.typed.Put(o)
			}
		}},
		{name: "Pool", made: kinds[2].made, run: func(n int) {
			for range n {
				o := p.pool.Get().(*object)
				o.uses++
				p.pool.Put(o)
			}
		}},
		{name: "Recycler", made: kinds[3].made, run: func(n int) {
			for range n {
				o := p.recycler.Get()
				o.uses++
				o.handle.Recycle()
			}
		}},
		{name: "GetIn/PutIn", run: func(n int) {
			m := ftl.Current()
			for range n {
				o := p.typed.GetIn(m)
				o.uses++
				p.typed.PutIn(m, o)
			}
		}},
	}, nil
}

func sixteen() ([]contender, func()) {
	p := newPools()
	kinds := p.kinds()
	var held [16]*object
	return []contender{
		{name: bySyncPool, made: kinds[0].made, run: func(n int) {
			for range (n + 15) / 16 {
				for i := range held {
					held[i] = p.std.Get().(*object)
				}
				for _, o := range &held {
					p.std.Put(o)
				}
			}
		}},
		{name: "Typed", made: kinds[1].made, run: func(n int) {
			for range (n + 15) / 16 {
				for i := range held {
					held[i] = p.typed.Get()
				}
				for _, o := range &held {
					p.typed.Put(o)
				}
			}
		}},
	}, nil
}

func goroutinePerUse() ([]contender, func()) {
	return each(func(k kind) func(int) { return spawner(plain, k.use) }), nil
}

func takingTurns() ([]contender, func()) {
	r := newRing(10_000, func(fn func(context.Context)) { fn(context.Background()) })
	return each(func(k kind) func(int) { return r.runner(func(context.Context) { k.use() }) }), r.stop
}

func handOff() ([]contender, func()) {
	return each(func(k kind) func(int) {
		return func(n int) {
			pipe := make(chan *object, 128)
			var wg sync.WaitGroup
			wg.Go(func() {
				for o := range pipe {
					k.put(o)
				}
			})
			for range n {
				pipe <- k.get()
			}
			close(pipe)
			wg.Wait()
		}
	}), nil
}

// underGC has the collector run without pause while sync.Pool and Typed do the work.
func underGC(setUp func() ([]contender, func())) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		list, tearDown := setUp()
		list = list[:2]
		for i, c := range list {
			list[i].least = 50_000 // so that waiting for the last collection counts for little
			list[i].run = func(n int) {
				var done atomic.Bool
				var wg sync.WaitGroup
				wg.Go(func() {
					for !done.Load() {
						runtime.GC()
					}
				})
				c.run(n)
				done.Store(true)
				wg.Wait()
			}
		}
		return list, tearDown
	}
}

func useNewPools[P any, Ptr interface {
	*P
	Get() any
	Put(any)
}](n int) {
	for range n {
		p := Ptr(new(P))
		if p.Get() == nil {
			p.Put(value)
		}
	}
}

func poolGroups() (list []group) {
	level := func(speed float64) []comparison {
		return slices.Concat(against("Typed", target{speed: speed}, bySyncPool), against("Pool", target{speed: speed}, bySyncPool),
			against("Recycler", target{}, bySyncPool))
	}
	list = []group{
		{name: "Get and Put on a busy goroutine", setUp: busy, compare: []comparison{
			{"Typed", bySyncPool, target{speed: 1.4}, "Typed, busy goroutine"},
			{"Pool", bySyncPool, target{speed: 1.3}, ""},
			{"Recycler", bySyncPool, target{speed: 0.85}, ""},
			{"GetIn/PutIn", bySyncPool, target{speed: 4}, ""},
		}},
		{name: "16 objects at a time", setUp: sixteen, compare: []comparison{{"Typed", bySyncPool, target{speed: 3}, "Typed, 16 at a time"}}},
		{name: "A new goroutine for each use", setUp: goroutinePerUse, compare: level(0.95)},
		{name: "A pool among 10,000 goroutines taking turns", setUp: takingTurns, compare: level(0.95)},
		{name: "One goroutine gets, another puts", setUp: handOff, compare: level(1)},
	}
	list[3].compare[0].headline = "Typed, 10,000 goroutines in turn"
	for _, g := range list {
		list = append(list, group{name: g.name + ", constant GC", setUp: underGC(g.setUp), compare: against("Typed", target{speed: 1}, bySyncPool)})
	}
	list = append(list, group{
		name: "A million pools, each used once",
		setUp: fixed(
			contender{name: bySyncPool, run: repeat(func() int { useNewPools[sync.Pool](1_000_000); return int(liveHeap(3)) })},
			contender{name: "Pool", run: repeat(func() int { useNewPools[recycler.Pool](1_000_000); return int(liveHeap(3)) })},
		),
		compare: against("Pool", target{time: 1.2}, bySyncPool),
	})
	for i := range list {
		list[i].section = "Pools"
	}
	return list
}
