package slots

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// patience is how long Sweep waits for a batch that it did not start.
const patience = time.Second

// A batch runs the callbacks of the maps that one sweep found. It has settled when
// they have finished, or patience has run out.
type batch struct {
	left     atomic.Int64  // maps not yet buried
	finished chan struct{} // closed when left is zero; for the goroutine that swept
	settled  atomic.Bool

	// gate is held until the batch has settled. It is a lock because a channel or a
	// WaitGroup may not be shared between a synctest bubble and the outside.
	gate sync.Mutex
}

func startBatch(dead []*Map) *batch {
	b := &batch{finished: make(chan struct{})}
	b.left.Store(int64(len(dead)))
	b.gate.Lock()
	go b.run(dead)
	return b
}

func (b *batch) run(dead []*Map) {
	rt.ClearLabels()
	finish := sync.OnceFunc(func() { b.settle(); close(b.finished) })
	if rt.Race && slices.ContainsFunc(dead, (*Map).leftCallbacks) {
		// A goroutine's end comes before the user's callbacks. If the barrier is stuck, that
		// may be on a lock of Sweep's caller, who is let go.
		raceBarrier(finish)
	}
	timer := time.AfterFunc(patience, b.settle)
	burials := &Relay[*Map]{Run: func(m *Map) {
		defer func() {
			if b.left.Add(-1) == 0 {
				timer.Stop()
				finish()
			}
		}()
		m.bury()
	}}
	burials.Add(dead...)
}

// raceBarrier tells the race detector that the caller comes after all that any goroutine
// has done so far. The detector draws no edge from a goroutine's end, but it does draw
// one from everything to a finalizer or a cleanup, so this forces a collection. If the
// user's own hold it up beyond patience, stuck is called.
//
// No goroutine of the user's may call it: that would hide its races.
func raceBarrier(stuck func()) {
	var passed sync.Mutex // unlike a channel, usable across a synctest bubble
	passed.Lock()
	rt.AfterGC(passed.Unlock)
	runtime.GC()
	defer time.AfterFunc(patience, stuck).Stop()
	passed.Lock()
}

func (b *batch) settle() {
	if !b.settled.Swap(true) {
		b.gate.Unlock()
	}
}

func (b *batch) awaitSettled() {
	b.gate.Lock()
	defer b.gate.Unlock()
}
