// Package cleaner releases what ended goroutines and unreachable objects leave
// behind.
//
// It needs no set-up. After a garbage collection, a short-lived goroutine finds
// the goroutines that have ended with locals still set, and runs their OnRemoval
// callbacks. There is no standing goroutine or timer, so leak checkers and the
// runtime's deadlock detection work as usual.
//
// Each ended goroutine's callbacks, and each registered function, run on a
// goroutine of their own, so one that blocks holds up no other.
//
// # With testing/synctest
//
// Callbacks run where the sweep does: outside any bubble after a collection, and
// inside one that calls Sweep or Start. The runtime ends a program that uses a channel,
// timer or WaitGroup across a bubble's edge. So if callbacks use those, start the
// goroutines concerned with package fthread, which runs them in place.
package cleaner

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/drain"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

var (
	// armed is true while a call of afterGC is due.
	armed atomic.Bool

	// background merges requests that arrive during a sweep into one more.
	background = drain.NewSignal(func() { sweep() })

	// sweeping makes one step of reaping maps and opening their batch, so that
	// Sweep cannot miss a map that another sweep has taken.
	sweeping sync.Mutex

	// lastCensus is the collection after which the portable path last swept.
	lastCensus atomic.Uint64
)

func init() {
	slots.OnPanic = report
	slots.OnWork = func(urgent bool) {
		arm()
		// A goroutine started in a bubble would take others' callbacks into it.
		if urgent && !rt.InBubble() {
			go background.Raise()
		}
	}
}

func arm() {
	if !armed.Load() && armed.CompareAndSwap(false, true) {
		rt.AfterGC(afterGC)
	}
}

func afterGC() {
	// A map that is filed after this store arms the cleaner by itself, and one
	// filed before it is counted.
	armed.Store(false)
	if slots.Count() == 0 {
		return
	}
	arm()
	if !rt.Fast() {
		// This sweep stops the world, so it skips every other collection.
		cycle := rt.GCCycles()
		if cycle < lastCensus.Load()+2 {
			return
		}
		lastCensus.Store(cycle)
	}
	go background.Raise()
}

// sweep starts the release of ended goroutines' maps. It returns their number,
// and the batch that runs their callbacks, or nil if they have none.
func sweep() (int, *batch) {
	sweeping.Lock()
	defer sweeping.Unlock()
	n, unburied := slots.Reap()
	stats.sweeps.Add(1)
	stats.released.Add(uint64(n))
	if len(unburied) == 0 {
		return n, nil
	}
	return n, startBatch(unburied)
}

// Sweep releases the maps of ended goroutines now, waits for their callbacks,
// and returns how many maps it released.
//
// It also waits for callbacks that other sweeps have started, but gives up on
// those a second after their start, so that one stuck callback does not hang
// every later Sweep.
//
// A goroutine has not quite ended when it signals that it is done, so a test
// should call Sweep in a short loop.
func Sweep() int {
	n, own := sweep()
	if own != nil {
		<-own.finished
	}
	awaitOpenBatches()
	return n
}

// Start sweeps at the given interval until stop is called. It is optional: it
// bounds the delay in programs that rarely collect, or run with GOGC=off.
//
// Stop may be called more than once. Start panics if every is not positive.
func Start(every time.Duration) (stop func()) {
	if every <= 0 {
		panic("cleaner: Start needs a positive interval, not " + every.String())
	}
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				sweep()
			case <-quit:
				return
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(quit)
		<-done
	})
}
