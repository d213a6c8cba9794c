package slots

import (
	"slices"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// patience is how long Sweep waits for a batch that it did not start.
const patience = time.Second

// A batch runs the callbacks of the maps that one sweep found. It has settled when
// they have finished, or patience has run out.
type batch struct {
	left     quiet.Int64   // maps not yet buried
	finished chan struct{} // closed when left is zero; for the goroutine that swept
	settled  quiet.Bool

	// gate is held until the batch has settled. It is a lock because a channel or a
	// WaitGroup may not be shared between a synctest bubble and the outside.
	gate quiet.Mutex
}

func startBatch(dead []*Map) *batch {
	b := new(batch)
	b.finished = make(chan struct{})
	b.left.Store(int64(len(dead)))
	b.gate.Lock()
	go b.run(dead)
	return b
}

func (b *batch) run(dead []*Map) {
	rt.ClearLabels()
	if quiet.Hidden && slices.ContainsFunc(dead, (*Map).leftCallbacks) {
		rt.RaceBarrier() // a goroutine's end comes before the user's callbacks
	}
	timer := time.AfterFunc(patience, b.settle)
	burials := &Relay[*Map]{Run: func(m *Map) {
		defer func() {
			if b.left.Add(-1) == 0 {
				timer.Stop()
				b.settle()
				quiet.Begin()
				close(b.finished)
				quiet.End()
			}
		}()
		if rt.Race && m.leftCallbacks() {
			defer rt.RaceRelease(b) // and those come before the return of a Sweep that waits
		}
		m.bury()
	}}
	burials.Add(dead...)
}

func (b *batch) settle() {
	if !b.settled.Swap(true) {
		b.gate.Unlock()
	}
}

func (b *batch) awaitFinished() {
	quiet.Begin()
	<-b.finished
	quiet.End()
	rt.RaceAcquire(b)
}

func (b *batch) awaitSettled() {
	b.gate.Lock()
	defer b.gate.Unlock()
	rt.RaceAcquire(b)
}
