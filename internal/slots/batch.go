package slots

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// patience is how long Sweep waits for a batch that it did not start.
const patience = time.Second

// A batch runs the callbacks of some dead maps. It has settled when they have finished,
// or patience has run out.
type batch struct {
	found, orphans []*Map // until run has queued them

	left     atomic.Int64  // maps not yet buried
	timer    *time.Timer   // settles it
	finish   func()        // settles it, and closes finished
	finished chan struct{} // for the goroutine that made the batch
	settled  atomic.Bool

	// gate is held until the batch has settled. It is a lock because a channel or a
	// WaitGroup may not be shared between a synctest bubble and the outside.
	gate sync.Mutex
}

// batches has those that may not have settled. Its lock makes one step of taking
// the orphans and listing their batch, so that Sweep cannot miss them.
var batches struct {
	sync.Mutex
	open []*batch
}

// newBatch returns a batch of the maps that a sweep has found, and of the orphans if there are at
// least minOrphans. It returns nil if that makes none, and otherwise the caller must run it.
func newBatch(found []*Map, minOrphans int) *batch {
	batches.Lock()
	defer batches.Unlock()
	orphans := takeOrphans(minOrphans)
	n := len(found) + len(orphans)
	if n == 0 {
		return nil
	}
	Stats.Released.Add(uint64(n))
	b := &batch{found: found, orphans: orphans, finished: make(chan struct{})}
	b.finish = sync.OnceFunc(func() { b.settle(); close(b.finished) })
	b.left.Store(int64(n))
	b.gate.Lock()
	if rt.InBubble() {
		// Its callbacks stay in the bubble, whose clock stands still while anyone waits for a lock.
		b.found, b.orphans = slices.Concat(found, orphans), nil
		waiting.Add(-int64(len(orphans)))
	} else {
		batches.open = append(slices.DeleteFunc(batches.open, func(b *batch) bool { return b.settled.Load() }), b)
	}
	return b
}

func openBatches() []*batch {
	batches.Lock()
	defer batches.Unlock()
	return slices.Clone(batches.open)
}

// run starts the burials. It needs a goroutine of the library's own.
func (b *batch) run() {
	rt.ClearLabels()
	found, orphans := b.found, b.orphans
	b.found, b.orphans = nil, nil
	if rt.Race && slices.ContainsFunc(slices.Concat(found, orphans), (*Map).leftCallbacks) {
		// A goroutine's end comes before the user's callbacks. If the barrier is stuck, that
		// may be on a lock of Sweep's caller, who is let go.
		raceBarrier(b.finish)
	}
	b.timer = time.AfterFunc(patience, b.settle)
	if len(orphans) > 0 {
		orphanage.Add(b.graves(orphans, true)...)
	}
	// What a sweep finds may be a great many at once, and must not keep the orphans waiting.
	(&Relay[grave]{Run: grave.bury}).Add(b.graves(found, false)...)
}

// A grave is a map in a batch.
type grave struct {
	m      *Map
	batch  *batch
	orphan bool
}

func (b *batch) graves(maps []*Map, orphans bool) []grave {
	graves := make([]grave, len(maps))
	for i, m := range maps {
		graves[i] = grave{m, b, orphans}
	}
	return graves
}

func (g grave) bury() {
	defer func() {
		if g.batch.left.Add(-1) == 0 {
			g.batch.timer.Stop()
			g.batch.finish()
		}
	}()
	g.m.bury(func() {
		if g.orphan {
			waiting.Add(-1)
		}
	})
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
