package slots

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

var (
	armed       quiet.Bool   // a call of afterGC is due
	collections quiet.Uint32 // portable path: the calls of afterGC that found maps
	requests    quiet.Int64  // for a background sweep; while positive, one goroutine serves them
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
	if Maps() == 0 {
		return
	}
	arm()
	// The portable sweep stops the world, so it skips every other collection.
	if !justForced() && (rt.Fast() || collections.Add(1)%2 == 1) {
		sweepSoon()
	}
}

// sweepSoon has another goroutine sweep. Requests that arrive meanwhile are merged into
// one more sweep.
func sweepSoon() {
	if requests.Add(1) != 1 {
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
// those that others have started. It returns how many maps it released.
func Sweep() int {
	n, own := sweep()
	others := openBatches()
	if own != nil {
		<-own.finished
	}
	for _, b := range others {
		b.awaitSettled()
	}
	return n
}

// sweep returns the number of maps that it took, and the batch that runs their callbacks
// or nil if they have none.
func sweep() (n int, own *batch) {
	reaping.Lock()
	defer reaping.Unlock()
	n, found := reap()
	if own = newBatch(found, 1); own != nil {
		n += int(own.left.Load())
		go own.run()
	}
	return n, own
}
