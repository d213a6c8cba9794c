//go:build race

package quarantine

import (
	"hash/maphash"
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/trace"
)

// linger is well within what goleak waits.
const linger = 100 * time.Millisecond

type job struct {
	stack  trace.Stack
	record *Record   // until it is marked
	next   chan *job // used once, so it orders only its sender before the marker
	done   *sync.Mutex
}

// lastJobs has, by a hash of its stack, the last job of each marker that lingers.
// Whoever takes a job out owes its marker the next one, or nil.
var lastJobs [1 << 16]quiet.Pointer[job]

// mark has a marker goroutine write to the memory, in the race detector's eyes only. The caller
// waits unseen, so its own later uses race with that write too. The detector keeps 0.3 KB for each
// goroutine for good, so a marker serves all Puts from the stack that reports show as its creator.
func (r *Record) mark() {
	j := quiet.New(job{r.stack, r, make(chan *job, 1), new(sync.Mutex)})
	j.done.Lock()
	slot, last := &lastJobs[maphash.Comparable(seed, r.stack)%uint64(len(lastJobs))], (*job)(nil)
	if r.Bubble == 0 { // a bubble's goroutines must end with it
		last = slot.Swap(j)
	}
	if last != nil && last.stack == j.stack {
		last.next <- j
	} else {
		if last != nil {
			last.next <- nil
		}
		go givenBackToThePool(slot, j)
	}
	j.done.Lock()
}

// givenBackToThePool is the marker, named for the reports in which it is the earlier write.
func givenBackToThePool(slot *quiet.Pointer[job], j *job) {
	for j != nil {
		r := j.record
		j.record = nil
		for _, p := range r.memory {
			writeRange(p)
		}
		rt.RaceRelease(r)
		runtime.RaceDisable()
		j.done.Unlock()
		runtime.RaceEnable()
		if r.Bubble != 0 {
			return
		}
		select {
		case j = <-j.next:
		case <-time.After(linger):
			if slot.CompareAndSwap(j, nil) {
				return
			}
			j = <-j.next
		}
	}
}

// writeRange has a frame of its own because reports leave out the innermost one.
//
//go:noinline
func writeRange(p []byte) { runtime.RaceWriteRange(unsafe.Pointer(unsafe.SliceData(p)), len(p)) }
