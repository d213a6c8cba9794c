package quarantine

import (
	"strings"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/trace"
	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// poolcheck is nil except under cmd/poolcheck, which gives sync.Pool these methods.
var poolcheck, _ = any((*sync.Pool)(nil)).(interface {
	PoolcheckMark(call, typ string, memory [][]byte)
	PoolcheckUnmark(memory [][]byte)
	PoolcheckTwice(call, typ, first, second string)
})

var (
	reportMu sync.Mutex // comes after mu, and guards the rest
	watches  int
	reported = make(map[string]bool) // by type and line of the Put; cleared between tests
	pending  []error                 // for the next watch to end
)

// Twice panics, since the caller repeats the call that made r. Under poolcheck it tells that instead.
func (r *Record) Twice() {
	var second trace.Stack
	second.Record()
	f := watch.Finding{Type: r.id.Type.String(), Fault: watch.Twice, Call: r.call, Use: second.String(), Put: r.stack.String()}
	if poolcheck == nil {
		panic("recycler: " + f.Error())
	}
	poolcheck.PoolcheckTwice(f.Call, f.Type, f.Put, f.Use)
}

// written returns the error for a write to r's memory, unless it is a repeat or goes to a watch.
func (r *Record) written(toWatch bool) error {
	f := watch.Finding{Type: r.id.Type.String(), Fault: watch.Written, Call: r.call, Put: r.stack.String()}
	key := f.Type + strings.Split(f.Put+"\n\n\n", "\n")[3]
	reportMu.Lock()
	defer reportMu.Unlock()
	repeat := reported[key]
	if reported[key] = true; !repeat && toWatch && watches > 0 {
		pending = append(pending, f)
	} else if !repeat {
		return f
	}
	return nil
}

// Drop ends r for an object that its pool drops. A write goes to a Watch, or else to the cleaner's handler.
func (r *Record) Drop() {
	if err := r.end(true); err != nil && r.call == "Release" {
		go slots.Report(err) // any buffer's Release may find it, also one under a Writer's lock
	} else if err != nil {
		slots.Report(err)
	}
}

// Watch collects writes for a test. Its result, which must be called once, returns those
// that Drop has found in the meantime, and those to what has been given back since.
func Watch() (stop func() []error) {
	start, _ := count.Load(), countWatches(1)
	return func() []error {
		mu.Lock()
		defer mu.Unlock()
		for _, r := range &records {
			for ; r != nil; r = r.next {
				if r.count > start && r.changed() {
					_ = r.written(true) // it is pending
				}
			}
		}
		return countWatches(-1)
	}
}

func countWatches(delta int) (found []error) {
	reportMu.Lock()
	defer reportMu.Unlock()
	if watches += delta; watches == max(delta, 0) { // the first has begun, or the last has ended
		clear(reported)
	}
	if delta < 0 {
		found, pending = pending, nil
	}
	return found
}
