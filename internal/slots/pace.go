package slots

import (
	"runtime"
	"runtime/metrics"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// cleanupsPerLook is how many cleanups are added between two looks at the runtime's queue.
// A look takes a lock of the runtime's, and about as long as adding one.
const cleanupsPerLook = 512

var (
	cleanupsAdded  quiet.Uint32
	cleanupsBehind quiet.Bool
)

// PaceCleanups follows each call of runtime.AddCleanup. It yields while the runtime has a backlog
// of cleanups, since their goroutine is one among however many are adding them. What is
// queued counts as live heap, so that backlog would feed on itself.
func PaceCleanups() {
	switch {
	case cleanupsAdded.Add(1)%cleanupsPerLook != 0:
	case rt.Race:
		go lookAtCleanups() // the runtime's lock would order the callers, and hide their races
		runtime.Gosched()   // or the look would wait for the end of the caller's turn
	default:
		lookAtCleanups()
	}
	if cleanupsBehind.Load() {
		runtime.Gosched()
	}
}

func lookAtCleanups() {
	counts := []metrics.Sample{{Name: "/gc/cleanups/queued:cleanups"}, {Name: "/gc/cleanups/executed:cleanups"}}
	metrics.Read(counts)
	known := counts[0].Value.Kind() == metrics.KindUint64 && counts[1].Value.Kind() == metrics.KindUint64
	cleanupsBehind.Store(known && counts[0].Value.Uint64() > counts[1].Value.Uint64()+backlog)
}
