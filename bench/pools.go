package main

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/recycler"
)

const (
	byTyped    = "Typed"
	byPool     = "Pool"
	byRecycler = "Recycler"
	byGetIn    = "GetIn/PutIn"
	byPinning  = "procPin and procUnpin alone"
	byOptions  = "Typed with MaxIdle"
	byKeepFor  = "Typed with KeepFor"
)

// busy returns the tight loops, written out so that each call compiles as in a user's.
func busy() ([]contender, func()) {
	p := newPools()
	loops := map[string]func(int){
		bySyncPool: func(n int) {
			for range n {
				p.std.Put(p.std.Get().(*object).use())
			}
		},
		byTyped: func(n int) {
			for range n {
				p.typed.Put(p.typed.Get().use())
			}
		},
		byPool: func(n int) {
			for range n {
				p.pool.Put(p.pool.Get().(*object).use())
			}
		},
		byRecycler: func(n int) {
			for range n {
				p.recycler.Get().use().handle.Recycle()
			}
		},
		bySyncx: func(n int) {
			for range n {
				p.syncx.Put(p.syncx.Get().(*object).use())
			}
		},
	}
	withMap := &recycler.Typed[*object]{New: newObject}
	return append(p.each(func(k kind) func(int) { return loops[k.name] }),
		contender{name: byGetIn, run: func(n int) {
			m := ftl.Current()
			for range n {
				withMap.PutIn(m, withMap.GetIn(m).use())
			}
		}},
		contender{name: byPinning, run: func(n int) {
			for range 2 * n {
				rt.ProcPin()
				rt.ProcUnpin()
			}
		}},
		contender{name: byOptions, run: loopOn(&recycler.Typed[*object]{New: newObject, MaxIdle: 100})},
		contender{name: byKeepFor, run: loopOn(&recycler.Typed[*object]{New: newObject, KeepFor: keepFor})},
	), nil
}

// loopOn is not inlined, because nothing in the literal would then be.
//
//go:noinline
func loopOn(pool *recycler.Typed[*object]) func(int) {
	return func(n int) {
		for range n {
			pool.Put(pool.Get().use())
		}
	}
}

// holding has one goroutine get so many objects and put them back, over and over.
func holding(objects int) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		held := make([]*object, objects)
		return newPools().each(func(k kind) func(int) {
			return func(n int) {
				for ; n > 0; n -= objects {
					k.getAll(held)
					k.putAll(held)
				}
			}
		}), nil
	}
}

// onNewGoroutines has each goroutine hold so many objects at once, so many times.
func onNewGoroutines(objects, times int) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		return newPools().each(func(k kind) func(int) { return spawner(plain, func() { k.hold(objects, times) }) }), nil
	}
}

func takingTurns(objects, times int) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		r := newRing(10_000, func(fn func(context.Context)) { fn(context.Background()) })
		return newPools().each(func(k kind) func(int) { return r.runner(func(context.Context) { k.hold(objects, times) }) }), r.stop
	}
}

// busyAndShort has a goroutine use each pool as much as the short goroutines that it starts.
func busyAndShort() ([]contender, func()) {
	const batch, objects, times = 100, 2, 8
	return newPools().each(func(k kind) func(int) {
		spawn := spawner(plain, func() { k.hold(objects, times) })
		return func(n int) {
			for ; n > 0; n -= batch {
				k.hold(objects, times*min(n, batch))
				spawn(min(n, batch))
			}
		}
	}), nil
}

// requests has each of a series of goroutines get so many objects, and then put them back.
func requests(objects int) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		held := make([]*object, objects)
		return newPools().each(func(k kind) func(int) {
			return func(n int) {
				for range n {
					onCores(1, func() { k.getAll(held); k.putAll(held) })
				}
			}
		}), nil
	}
}

// handOff has one goroutine get objects, and send them in batches to another that puts them.
func handOff(batch int) func() ([]contender, func()) {
	const inFlight = 128
	return func() ([]contender, func()) {
		return newPools().each(func(k kind) func(int) {
			slots := inFlight / batch
			room := make([]*object, (slots+2)*batch) // for the channel's batches, and one at each end
			return func(n int) {
				pipe := make(chan []*object, slots)
				var wg sync.WaitGroup
				wg.Go(func() {
					for objects := range pipe {
						k.putAll(objects)
					}
				})
				for at := 0; n > 0; n -= batch {
					objects := room[at : at+batch]
					k.getAll(objects)
					pipe <- objects
					if at += batch; at == len(room) {
						at = 0
					}
				}
				close(pipe)
				wg.Wait()
			}
		}), nil
	}
}

// underGC has the collector run without pause while the contenders work.
func underGC(setUp func() ([]contender, func()), names ...string) func() ([]contender, func()) {
	return func() ([]contender, func()) {
		list, tearDown := setUp()
		list = slices.DeleteFunc(list, func(c contender) bool { return !slices.Contains(names, c.name) })
		for i, c := range list {
			list[i].least = 30_000 // so that waiting for the last collection counts for little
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

// poolWork compares Typed and Pool with sync.Pool, and shows the other kinds beside them.
func poolWork(name string, setUp func() ([]contender, func()), speed, recyclerSpeed float64) group {
	return group{name: name, setUp: setUp, compare: []comparison{
		{ours: byTyped, peer: bySyncPool, target: target{speed: speed}},
		{ours: byPool, peer: bySyncPool, target: target{speed: speed}},
		{ours: byRecycler, peer: bySyncPool, target: target{speed: recyclerSpeed}},
		{ours: byTyped, peer: bySyncx},
	}}
}

func poolGroups() []group {
	list := []group{
		poolWork("A new goroutine holds 2 objects, 8 times", onNewGoroutines(2, 8), 1.3, 1.15),
		poolWork("A new goroutine holds 4 objects, 4 times", onNewGoroutines(4, 4), 1.3, 1.15),
		poolWork("10,000 goroutines take turns to hold 2 objects, 8 times", takingTurns(2, 8), 1.05, 1.2),
		poolWork("A new goroutine for each use", onNewGoroutines(1, 1), 1, 0.95),
		poolWork("A new goroutine holds 300 objects once", requests(300), 1, 1),
		poolWork("A busy goroutine and new ones hold 2 objects, 8 times each", busyAndShort, 1, 1),
		poolWork("One goroutine gets, another puts, 32 to a send", handOff(32), 1.5, 1.1),
		poolWork("One goroutine gets, another puts, one to a send", handOff(1), 1, 0.95),
		poolWork("A busy goroutine holds 300 objects at a time", holding(300), 1, 1),
		poolWork("A busy goroutine holds 16 objects at a time", holding(16), 3, 1.2),
		poolWork("A busy goroutine holds one object at a time", busy, 2, 1.2),
	}
	tight := &list[len(list)-1]
	tight.compare = slices.Insert(tight.compare, 3, comparison{ours: byGetIn, peer: bySyncPool, target: target{speed: 4}},
		comparison{ours: byOptions, peer: bySyncPool}, comparison{ours: byKeepFor, peer: bySyncPool}, comparison{ours: byTyped, peer: byPinning})
	for i, g := range list {
		list[i].section = "Pools"
		names := []string{byTyped, byPool}
		if g.name == tight.name {
			names = append(names, byGetIn)
		}
		collecting := group{section: collectingSection, name: g.name + underGCSuffix, slow: true, setUp: underGC(g.setUp, append(names, bySyncPool)...)}
		for _, name := range names {
			collecting.compare = append(collecting.compare, comparison{ours: name, peer: bySyncPool, target: target{speed: 1}})
		}
		list = append(list, collecting)
	}
	return slices.Concat(list, bytesGroups(), []group{gzipGroup(), {
		section: "Pools", name: "A million pools, each used once",
		setUp: fixed(
			contender{name: bySyncPool, run: repeat(func() int { useNewPools[sync.Pool](1_000_000); return int(liveHeap(3)) })},
			contender{name: byPool, run: repeat(func() int { useNewPools[recycler.Pool](1_000_000); return int(liveHeap(3)) })},
		),
		compare: against(byPool, target{time: 1.2}, bySyncPool),
	}})
}

const collectingSection, underGCSuffix = "Collecting", ", constant GC"
