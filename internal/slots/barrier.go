package slots

import (
	"runtime"
	"sync"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

var (
	forcing    quiet.Int64  // barriers that are forcing a collection
	lastForced quiet.Uint32 // the number of the last collection that one forced
)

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
	forcing.Add(1)
	runtime.GC()
	lastForced.Store(cycles())
	forcing.Add(-1)
	defer time.AfterFunc(patience, stuck).Stop()
	passed.Lock()
}

// justForced reports whether a barrier forced the latest collection. A sweep after that one would
// find more ended goroutines and force the next, without end.
func justForced() bool { return rt.Race && (forcing.Load() > 0 || lastForced.Load() == cycles()) }

func cycles() uint32 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.NumGC
}
