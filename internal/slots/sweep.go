package slots

import (
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// backlog is how many dead maps may wait for a collection. They count as live
// heap, so without a limit each cycle could let more of them pile up.
const backlog = 1024

var (
	armed       quiet.Bool   // a call of afterGC is due
	collections quiet.Uint32 // portable path: the calls of afterGC that found maps
	orphans     quiet.Uint32 // maps that the next goroutine on their g has replaced
	requests    quiet.Int64  // for a background sweep; while positive, one goroutine serves them

	// batches has those that may not have settled, in a slice that is never changed. Its
	// lock makes one step of reaping maps and listing their batch, so that Sweep cannot
	// miss a map that another sweep has taken.
	batches struct {
		sync.Mutex
		open []*batch
	}
)

// arm has a sweep follow the next collection.
func arm() {
	if !armed.Load() && armed.CompareAndSwap(false, true) {
		rt.AfterGC(afterGC)
	}
}

func afterGC() {
	// A map that is filed after this store arms the sweep by itself, and one
	// filed before it is counted.
	armed.Store(false)
	if len(filed()) == 0 {
		return
	}
	arm()
	// The portable sweep stops the world, so it skips every other collection.
	if rt.Fast() || collections.Add(1)%2 == 1 {
		sweepSoon()
	}
}

func countOrphan() {
	if orphans.Add(1)%backlog == 0 {
		sweepSoon()
	}
}

// sweepSoon has another goroutine sweep. Requests that arrive meanwhile are merged into
// one more sweep.
func sweepSoon() {
	// A goroutine started in a bubble would take others' callbacks into it.
	if rt.InBubble() || requests.Add(1) != 1 {
		return
	}
	go func() {
		rt.ClearLabels()
		for served := int64(1); served != 0; served = requests.Add(-served) {
			StartSweep()
		}
	}()
}

// StartSweep starts the release of ended goroutines' maps.
func StartSweep() { sweep() }

// Sweep is StartSweep, and then waits for its callbacks and, with less patience, for
// those of other sweeps. It returns how many maps it released.
func Sweep() int {
	n, own, others := sweep()
	if own != nil {
		<-own.finished
	}
	for _, b := range others {
		b.awaitSettled()
	}
	return n
}

// sweep returns the number of maps that it took, the batch that runs their callbacks
// or nil if they have none, and the earlier batches that have not settled.
func sweep() (n int, own *batch, others []*batch) {
	batches.Lock()
	defer batches.Unlock()
	n, unburied := reap()
	Stats.Sweeps.Add(1)
	Stats.Released.Add(uint64(n))
	for _, b := range batches.open {
		if !b.settled.Load() {
			others = append(others, b)
		}
	}
	batches.open = others
	if len(unburied) > 0 {
		own = startBatch(unburied)
		if !rt.InBubble() { // whose clock stands still while anyone waits for a lock
			batches.open = append(batches.open, own)
		}
	}
	return n, own, others
}
