package main

import (
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/fastlocal-go/fastlocal/cleaner"
	"github.com/fastlocal-go/fastlocal/ftl"
)

const cleanerSection = "Cleaner"

var closed = ftl.Local[int]{OnRemoval: keep}

func setClosed() { closed.Set(1) }

// A slowest records the longest of many calls.
type slowest struct {
	mu   sync.Mutex
	took time.Duration
}

func (s *slowest) timed(fn func()) func() {
	return func() {
		runtime.LockOSThread()
		start := threadTime()
		fn()
		took := threadTime() - start
		runtime.UnlockOSThread()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.took = max(s.took, took)
	}
}

// worstCall times fn on each of a million goroutines as they start, and then on
// short goroutines for as long as the million are swept.
func worstCall(fn func()) func() float64 {
	return func() float64 {
		debug.SetGCPercent(-1)
		var s slowest
		park(1_000_000, s.timed(fn))()
		swept := make(chan int, 1)
		go func() { swept <- cleaner.Sweep() }()
		for short := spawner(plain, s.timed(fn)); len(swept) == 0; {
			short(100)
		}
		return float64(s.took)
	}
}

// besideParked times short goroutines with OnRemoval. It runs enough of them for several collections.
func besideParked(parked int) func() float64 {
	return func() float64 {
		const jobs = 3_000_000
		defer park(parked, setClosed)()
		runtime.GC()
		return float64(clock(spawner(plain, setClosed), jobs)) / jobs
	}
}

func cleanerGroups() []group {
	const few, many = "beside 3,000 parked", "beside 300,000 parked"
	return []group{{
		section: cleanerSection, name: "The worst call among 1,000,000 goroutines that start and are swept", slow: true,
		setUp:   fixed(contender{name: "Set", once: worstCall(setClosed)}, contender{name: "no call", once: worstCall(func() {})}),
		compare: against("Set", target{nanos: 5e6}, "no call"),
	}, {
		section: cleanerSection, name: "A short goroutine with OnRemoval", slow: true,
		setUp:   fixed(contender{name: many, once: besideParked(300_000)}, contender{name: few, once: besideParked(3_000)}),
		compare: against(many, target{time: 1.5}, few),
	}}
}
