package cleaner

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// patience is how long Sweep waits for a batch that it did not start.
const patience = time.Second

// A batch runs the callbacks of the maps that one sweep found.
type batch struct {
	left     atomic.Int64  // maps not yet buried
	finished chan struct{} // closed when left is zero; for the goroutine that swept
	settled  gate          // opens then too, or when patience runs out
}

// open holds the batches that have not settled.
var open = struct {
	sync.Mutex
	batches map[*batch]bool
}{batches: make(map[*batch]bool)}

func startBatch(dead []*slots.Map) *batch {
	b := &batch{finished: make(chan struct{})}
	b.left.Store(int64(len(dead)))
	b.settled.close()
	if !rt.InBubble() { // whose clock stands still while anyone waits at a gate
		open.Lock()
		open.batches[b] = true
		open.Unlock()
	}

	settle := sync.OnceFunc(func() {
		open.Lock()
		delete(open.batches, b)
		open.Unlock()
		b.settled.open()
	})
	timer := time.AfterFunc(patience, settle)
	burials := &relay[*slots.Map]{run: func(m *slots.Map) {
		defer func() {
			if b.left.Add(-1) == 0 {
				timer.Stop()
				settle()
				close(b.finished)
			}
		}()
		m.Bury()
	}}
	burials.add(dead...)
	return b
}

func awaitOpenBatches() {
	open.Lock()
	batches := slices.Collect(maps.Keys(open.batches))
	open.Unlock()
	for _, b := range batches {
		b.settled.wait()
	}
}

// A gate holds goroutines until it opens. It is a lock because a channel or a
// WaitGroup may not be shared between a synctest bubble and the outside.
type gate struct{ mu sync.RWMutex }

func (g *gate) close() { g.mu.Lock() }
func (g *gate) open()  { g.mu.Unlock() }

func (g *gate) wait() {
	g.mu.RLock()
	defer g.mu.RUnlock()
}
