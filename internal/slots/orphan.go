package slots

import (
	"runtime"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// An orphan is a map that needs release, and that an ordinary call has found to be dead: as a
// rule, the first Set of the next goroutine on its g. Their number is what grows with the load.

const (
	// batchSize is how many orphans may wait for a collection. They count as live
	// heap, so without a limit each cycle could let more of them pile up.
	batchSize = 1024

	// backlog is how many orphans may wait for their callbacks to start. Beyond it, a
	// goroutine that adds one also starts the callbacks of one.
	backlog = 4 * batchSize
)

var (
	orphans guarded[orphanList]

	// waiting counts the orphans whose callbacks have not started, in a batch or not.
	waiting quiet.Int64

	// orphanage buries the orphans of all batches, so that anyone can help.
	orphanage = new(Relay[grave])
)

func init() { orphanage.Run = grave.bury } // an initialiser would refer to itself

// An orphanList has the orphans that are in no batch yet.
type orphanList struct {
	maps    []*Map
	ordered bool // a goroutine is on its way to take them
}

// orphan takes a map from its ended owner, unless a sweep has.
func orphan(m *Map, owner uint64) {
	l := orphans.lock()
	defer orphans.unlock(&l)
	if m.owner.CompareAndSwap(owner, ownerRetired) { // under the lock, so that Sweep cannot miss it
		l.add(m)
	}
}

func (l *orphanList) add(m *Map) {
	l.maps = quiet.Append(l.maps, m)
	waiting.Add(1)
}

// takeOrphans returns the orphans that are in no batch, if there are at least n.
func takeOrphans(n int) (maps []*Map) {
	l := orphans.lock()
	defer orphans.unlock(&l)
	if len(l.maps) >= n {
		maps, l = l.maps, orphanList{}
	}
	return maps
}

// keepUp is the cleaner's claim on a goroutine that has made a map. A goroutine in the
// background gets no more turns than any other, so among hundreds it would fall behind.
func keepUp() {
	if !rt.Fast() {
		censusIfDue()
	}
	if relieveSoon() {
		runtime.Gosched() // to the goroutine that has just been started, which is next on this P
		// In race builds no callback can start before the collection that its batch forces.
		for rt.Race && forcing.Load() > 0 && waiting.Load() > backlog {
			time.Sleep(time.Millisecond)
		}
	}
}

// relieveSoon starts a goroutine for the orphans if they need one, and reports whether they are behind.
func relieveSoon() (behind bool) {
	n := waiting.Load()
	if n < batchSize {
		return false
	}
	behind = n > backlog
	l := orphans.lock()
	full := len(l.maps) >= batchSize && !l.ordered
	// A goroutine started in a bubble would take others' callbacks into it.
	start := (full || behind) && !rt.InBubble()
	l.ordered = l.ordered || full && start
	orphans.unlock(&l)
	if start {
		go relieve(full)
	}
	return start && behind
}

func relieve(full bool) {
	rt.ClearLabels()
	switch {
	case !full:
	case rt.Race:
		StartSweep() // none will follow the collection that the batch forces, and that may be the only kind
	default:
		if b := newBatch(nil, batchSize); b != nil {
			b.run()
		}
	}
	if waiting.Load() > backlog {
		orphanage.Help()
	}
}

// censusIfDue makes orphans on the portable path, where no map is known to be dead without
// a census. That costs as much as there are goroutines, so it waits until more maps than that are dead.
func censusIfDue() {
	due := func() bool {
		n := filed.Load()
		// The maps of C threads that have gone are never dead, and NumGoroutine leaves them out.
		return n > batchSize+spared.Load() && n > batchSize+2*int64(runtime.NumGoroutine())
	}
	if !due() {
		return
	}
	reaping.Lock()
	defer reaping.Unlock()
	if due() {
		_, dead := reap()
		l := orphans.lock()
		defer orphans.unlock(&l)
		for _, m := range dead {
			l.add(m)
		}
	}
}
