package main

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/recycler"
)

// An anyPool is a sync.Pool or a recycler.Pool.
type anyPool interface {
	Get() any
	Put(any)
}

var poolMakers = map[string]func(create func() any) anyPool{
	bySyncPool: func(create func() any) anyPool { return &sync.Pool{New: create} },
	byPool:     func(create func() any) anyPool { return &recycler.Pool{New: create} },
}

// weighPools compares the two kinds of pool by what weigh returns.
func weighPools(name string, t target, weigh func(newPool func(create func() any) anyPool) float64) group {
	var list []contender
	for _, kind := range []string{bySyncPool, byPool} {
		list = append(list, contender{name: kind, weigh: func() float64 { return weigh(poolMakers[kind]) }})
	}
	return group{name: name, setUp: fixed(list...), compare: against(byPool, t, bySyncPool)}
}

func metric(name string) float64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}

// useLargeObjects has short goroutines hold three objects of 1 MiB, and then a pipeline
// pass them on. It returns the bytes of those that were made, and the peak of the heap.
// Both depend on how many goroutines the scheduler stops while they hold theirs, so
// they are means over many pools.
func useLargeObjects(newPool func(func() any) anyPool, procs int) (made, peak float64) {
	type large [1 << 20]byte
	const pools, goroutines = 16, 8
	runtime.GOMAXPROCS(procs)
	for range pools {
		liveHeap(2)
		var count atomic.Int64
		p := newPool(func() any { count.Add(1); return new(large) })
		request := spawner(plain, func() {
			for range 4 {
				a, b, c := p.Get().(*large), p.Get().(*large), p.Get().(*large)
				a[0], b[0], c[0] = 1, 2, 3
				p.Put(a)
				p.Put(b)
				p.Put(c)
			}
		})
		highest := 0.0
		for range 10 {
			for range 200 {
				request(goroutines)
			}
			pipe := make(chan any, goroutines)
			go func() {
				for range 5000 {
					pipe <- p.Get()
				}
				close(pipe)
			}()
			for o := range pipe {
				p.Put(o)
			}
			highest = max(highest, metric("/memory/classes/heap/objects:bytes"))
		}
		made, peak = made+float64(count.Load()<<20)/pools, peak+highest/pools
	}
	return made, peak
}

// feed returns the highest live heap while put is given a new 32 KiB object, over and over.
func feed(put func(any)) (peak float64) {
	for i := range 60_000 {
		if put(new([32 << 10]byte)); i%100 == 0 {
			peak = max(peak, metric("/gc/heap/live:bytes"))
		}
	}
	return peak
}

func poolMemoryGroups() (list []group) {
	for _, procs := range []int{2, 64} {
		work := fmt.Sprintf(" by short goroutines and a pipeline, with 1 MiB objects at GOMAXPROCS %d", procs)
		list = append(list,
			weighPools("Objects made"+work, target{time: 1.25}, func(newPool func(func() any) anyPool) float64 {
				made, _ := useLargeObjects(newPool, procs)
				return made
			}),
			weighPools("Peak heap reached"+work, target{time: 1.25}, func(newPool func(func() any) anyPool) float64 {
				_, peak := useLargeObjects(newPool, procs)
				return peak
			}))
	}
	return append(list,
		weighPools("Peak live heap of a loop that makes a pool and puts 32 KiB in it", target{}, func(newPool func(func() any) anyPool) float64 {
			return feed(func(v any) { newPool(nil).Put(v) })
		}),
		weighPools("Peak live heap of one pool that is only given objects of 32 KiB", target{}, func(newPool func(func() any) anyPool) float64 {
			return feed(newPool(nil).Put)
		}))
}
