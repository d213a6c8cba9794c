// Package cleaner releases what ended goroutines and unreachable objects leave
// behind.
//
// It needs no set-up. After a garbage collection, a short-lived goroutine finds
// the goroutines that have ended with locals still set, and runs their OnRemoval
// callbacks. There is no standing goroutine or timer, so leak checkers and the
// runtime's deadlock detection work as usual.
//
// Each ended goroutine's callbacks, and each registered function, run on a
// goroutine of their own, so one that blocks holds up no other. That goroutine
// has no pprof labels.
//
// However busy the program is, fewer than about 16,000 ended goroutines wait for their callbacks
// to start, apart from those that only a sweep can reveal. While thousands wait, a goroutine's first
// Set yields the processor to one of them. It never waits for a callback.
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
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Sweep releases the maps of ended goroutines now, waits for their callbacks,
// and returns how many maps it released.
//
// It also waits for callbacks that other sweeps have started, but gives up on
// those a second after their start, so that one stuck callback does not hang
// every later Sweep.
//
// A goroutine has not quite ended when it signals that it is done, so a test
// should call Sweep in a short loop.
//
// For the race detector, OnRemoval callbacks come after all that the program has done,
// as finalizers do. So does a caller that Sweep has kept waiting for one. Under -race
// the callbacks therefore wait for pending finalizers or runtime cleanups, and if both kinds
// are stuck for a second, Sweep returns ahead of them.
func Sweep() int { return slots.Sweep() }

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
		rt.ClearLabels()
		ticker := time.NewTicker(every)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				slots.StartSweep()
			case <-quit:
				return
			}
		}
	}()
	return sync.OnceFunc(func() { close(quit); <-done })
}
