package main

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// A ring is goroutines that take turns, each waking the next.
type ring struct {
	turns []chan struct{}
	done  chan struct{}
	ended sync.WaitGroup

	// Touched only by the goroutine whose turn it is, or between runs.
	left int
	next chan struct{}
	op   func(context.Context)
}

// newRing starts size goroutines, each inside a call of around.
func newRing(size int, around func(func(context.Context))) *ring {
	turns := make([]chan struct{}, size)
	for i := range turns {
		turns[i] = make(chan struct{}, 1)
	}
	r := &ring{turns: turns, next: turns[0], done: make(chan struct{})}
	for i, turn := range turns {
		next := turns[(i+1)%size]
		r.ended.Go(func() {
			around(func(ctx context.Context) {
				for range turn {
					r.op(ctx)
					if r.left--; r.left > 0 {
						next <- struct{}{}
					} else {
						r.next = next
						r.done <- struct{}{}
					}
				}
			})
		})
	}
	r.runner(func(context.Context) {})(size) // until all have started
	return r
}

// runner returns what has the next n goroutines call op.
func (r *ring) runner(op func(context.Context)) func(n int) {
	return func(n int) {
		r.left, r.op = n, op
		r.next <- struct{}{}
		<-r.done
	}
}

func (r *ring) stop() {
	for _, turn := range r.turns {
		close(turn)
	}
	r.ended.Wait()
}

// spawner returns what starts n goroutines that each call fn, a hundred at a time.
func spawner(start func(func()), fn func()) func(n int) {
	var wg sync.WaitGroup
	body := func() { fn(); wg.Done() }
	return func(n int) {
		for ; n > 0; n -= 100 {
			wg.Add(min(n, 100))
			for range min(n, 100) {
				start(body)
			}
			wg.Wait()
		}
	}
}

func plain(fn func()) { go fn() }

func goroutineGroups() []group {
	const section, bare = "Goroutines", "bare go"
	set := func() { locals[0].Set(value) }
	return []group{{
		section: section, name: "Start a goroutine and Set once",
		setUp: fixed(
			contender{name: bare, run: spawner(plain, func() {})},
			contender{name: "go", run: spawner(plain, set)},
			contender{name: "fthread.Go", run: spawner(fthread.Go, set)},
			contender{name: byRoutine, run: spawner(plain, func() { routines[0].Set(value) })},
			contender{name: byBaseline, run: spawner(plain, func() { sharded.reset(map[any]any{keys[0]: value}); sharded.reset(nil) })},
		),
		compare: slices.Concat(against("go", target{time: 1.3}, bare), against("fthread.Go", target{speed: 0.8}, bare),
			against("go", target{}, byRoutine, byBaseline)),
	}, scopeGroup(), turnsGroup("10,000", 10_000), turnsGroup("100,000", 100_000, byRoutine, byBaseline, bySyncMap, byJtolds, byContext), {
		section: section, name: "Sweep 100,000 live goroutines",
		setUp: func() ([]contender, func()) {
			stop, dump := park(100_000, set), make([]byte, 128<<20)
			return []contender{
				{name: "Sweep", run: repeat(cleaner.Sweep), least: 20},
				{name: "runtime.Stack(all)", run: repeat(func() int { return runtime.Stack(dump, true) })},
				// It follows the dump, which leaves little of the maps in the caches.
				{name: "Sweep, cold", run: repeat(cleaner.Sweep), most: 1},
			}, stop
		},
		compare: append(against("Sweep", target{time: 0.02}, "runtime.Stack(all)"), against("Sweep, cold", target{time: 0.02}, "runtime.Stack(all)")...),
	}, holdGroup("100,000", 100_000), holdGroup("1,000,000", 1_000_000)}
}

var inheritable = [4]ftl.Local[*int]{{Inherit: true}, {Inherit: true}, {Inherit: true}, {Inherit: true}}

// scopeGroup gives a piece of work values of its own, of which it reads one.
func scopeGroup() group {
	const one, four, derive = "fthread.Run, 1 inherited", "fthread.Run, 4 inherited", "context.WithValue"
	scopes := func(k int) func(int) {
		return func(n int) {
			onPlain(func() {
				for i := range k {
					inheritable[i].Set(value)
				}
				sum := 0
				for range n {
					fthread.Run(func() { sum += *inheritable[0].Get() })
				}
				keep(sum)
			})
		}
	}
	contexts := func(n int) {
		sum := 0
		for range n {
			sum += gets[byContext](context.WithValue(context.Background(), keys[0], value), 1, 0)
		}
		keep(sum)
	}
	return group{
		section: "Goroutines", name: "Open a scope and Get once",
		setUp:   fixed(contender{name: one, run: scopes(1)}, contender{name: four, run: scopes(4)}, contender{name: derive, run: contexts}),
		compare: []comparison{{ours: one, peer: derive}, {ours: four, peer: derive}},
	}
}

// holdGroup shows whether the cost of a local grows with the number of goroutines.
func holdGroup(label string, size int) group {
	hold := func(fn func()) func(int) { return repeat(func() int { park(size, fn)(); return cleaner.Sweep() }) }
	return group{
		section: "Goroutines", name: "Start, hold, end and sweep " + label + " goroutines", slow: true,
		setUp: fixed(
			contender{name: "with a local", run: hold(func() { locals[0].Set(value) })},
			contender{name: "without", run: hold(func() {})},
		),
		compare: []comparison{{ours: "with a local", peer: "without"}},
	}
}

func repeat(fn func() int) func(int) {
	return func(n int) {
		for range n {
			keep(fn())
		}
	}
}

// turnsGroup compares Get with the peers, and with the least that a turn can cost.
func turnsGroup(label string, size int, peers ...string) group {
	return group{
		section: "Goroutines", name: "Get among " + label + " goroutines taking turns",
		setUp: func() (list []contender, tearDown func()) {
			r, sum := newRing(size, func(fn func(context.Context)) { withStorage(1, fn) }), 0
			for _, name := range append([]string{"Get", byGoid}, peers...) {
				get := gets[name]
				list = append(list, contender{name: name, run: r.runner(func(ctx context.Context) { sum += get(ctx, 1, 0) })})
			}
			return list, r.stop
		},
		compare: append(against("Get", target{speed: 1}, peers...), against("Get", target{}, byGoid)...),
	}
}

// park starts n goroutines that call fn and then wait until stop is called.
func park(n int, fn func()) (stop func()) {
	var ready, ended sync.WaitGroup
	wake := make(chan struct{})
	ready.Add(n)
	for range n {
		ended.Go(func() { fn(); ready.Done(); <-wake })
	}
	ready.Wait()
	return func() { close(wake); ended.Wait() }
}
