package main

import (
	"bytes"
	"runtime/debug"
	"sync"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

const memorySection = "Memory"

// growth returns a contender that weighs the live heap that work adds.
func growth(name string, collections int, work func() (stop func())) contender {
	return contender{name: name, weigh: func() float64 {
		before := liveHeap(3)
		if stop := work(); stop != nil {
			defer stop()
		}
		return liveHeap(collections) - before
	}}
}

// perGoroutine weighs n goroutines that called fn, while they live or after their end.
func perGoroutine(name string, n int, alive bool, fn func()) contender {
	whole := growth(name, 4, func() func() {
		stop := park(n, fn)
		if alive {
			return stop
		}
		stop()
		return nil
	})
	return contender{name: name, weigh: func() float64 { return whole.weigh() / float64(n) }}
}

func goroutineMemory(label string, n int, slow bool) group {
	var (
		text ftl.Local[string]
		flag ftl.Local[bool]
	)
	const none, ended = "no locals", ", ended"
	set := func() { number.Set(1); text.Set("id"); flag.Set(true); locals[0].Set(value) }
	return group{
		name: "Heap for each of " + label + " goroutines", slow: slow,
		setUp: fixed(
			perGoroutine(none, n, true, func() {}),
			perGoroutine("four values", n, true, set),
			perGoroutine("only reads", n, true, func() { keep(number.Get()) }),
			perGoroutine(none+ended, n, false, func() {}),
			perGoroutine("four values"+ended, n, false, set),
		),
		compare: []comparison{
			{ours: "four values", peer: none, target: target{margin: 256}},
			{ours: "only reads", peer: none, target: target{margin: 1}},
			{ours: "four values" + ended, peer: none + ended},
		},
	}
}

// churn weighs what n short goroutines leave after one collection, which gives the
// cleaner no time to catch up.
func churn(name string, n int) contender {
	return growth(name, 1, func() func() {
		l := ftl.Local[int]{OnRemoval: keep}
		spawner(plain, func() { l.Set(1) })(n)
		return nil
	})
}

func parkedMemory(label string, n, uses int, slow bool) group {
	type big [32 << 10]byte
	std := sync.Pool{New: func() any { return new(big) }}
	typed := recycler.Typed[*big]{New: func() *big { return new(big) }}
	parked := func(name string, use func()) contender {
		// With the collector off until the end, no pool has lost anything to ageing.
		return growth(name, 1, func() func() {
			defer debug.SetGCPercent(debug.SetGCPercent(-1))
			return park(n, func() {
				for range uses {
					use()
				}
			})
		})
	}
	return group{
		name: label + " 32 KiB object", slow: slow,
		setUp:   fixed(parked(bySyncPool, func() { std.Put(std.Get()) }), parked("Typed", func() { typed.Put(typed.Get()) })),
		compare: against("Typed", target{margin: 16 << 20}, bySyncPool),
	}
}

// mixedSizes weighs a pool in mid-use: 1 KiB buffers, and one of 16 MiB in a thousand.
func mixedSizes(name string, cycle func([]byte) func(int)) contender {
	return growth(name, 1, func() func() {
		huge := make([]byte, 16<<20)
		small := bytes.Clone(huge[:1<<10])
		for range 20 {
			cycle(huge)(1)
			cycle(small)(999)
		}
		return nil
	})
}

func memoryGroups() []group {
	list := []group{
		goroutineMemory("100,000", 100_000, false),
		goroutineMemory("1,000,000", 1_000_000, true),
		{
			name:    "Heap left by short goroutines with OnRemoval",
			setUp:   fixed(churn("10,000,000", 10_000_000), churn("100,000", 100_000)),
			compare: against("10,000,000", target{margin: 1 << 20}, "100,000"),
		},
		parkedMemory("20,000 parked, each having used once a", 20_000, 1, false),
		parkedMemory("20,000 parked, each having been busy with a", 20_000, 1000, false),
		parkedMemory("200,000 parked, each having used once a", 200_000, 1, true),
		parkedMemory("200,000 parked, each having been busy with a", 200_000, 1000, true),
		{
			name: "Heap left by a million pools",
			setUp: fixed(
				growth(bySyncPool, 6, func() func() { useNewPools[sync.Pool](1_000_000); return nil }),
				growth("Pool", 6, func() func() { useNewPools[recycler.Pool](1_000_000); return nil }),
			),
			compare: against("Pool", target{margin: 64 << 10}, bySyncPool),
		},
		{
			name:    "Heap retained by buffers of 1 KiB, with 16 MiB once in 1,000",
			setUp:   fixed(mixedSizes("refbuf", cycleRefbuf), mixedSizes(byStdBuffers, cycleStd)),
			compare: against("refbuf", target{time: 0.1}, byStdBuffers),
		},
	}
	list = append(list, poolMemoryGroups()...)
	for i := range list {
		list[i].section = memorySection
	}
	return list
}
