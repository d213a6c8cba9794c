package leak

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/trace"
)

const (
	// interval is Netty's: cheap enough for production, and a leak that matters
	// soon happens that many times.
	interval = 128

	// maxAccesses is how many recent accesses a record keeps.
	maxAccesses = 8
)

// A Tracker watches one object. The object, and nothing else, should refer to it:
// a Tracker that becomes unreachable before Close is a leak.
//
// Its methods are safe for concurrent use, and do nothing on a nil Tracker.
type Tracker struct {
	record   *record
	detailed bool
	closing  atomic.Bool // Close has been called

	// scratch is where the object was made, until its site is found, and then takes the stack
	// of the first Close. As a local variable it would make a new goroutine's stack grow,
	// which costs more than all the rest of tracking.
	scratch place

	closed  bool // scratch has the Close; guarded by the registry's lock
	cleanup runtime.Cleanup
}

// A record is what is known of a tracked object. It outlives the Tracker.
type record struct {
	site     *site
	serial   uint64 // nonzero if made during a Check, which will report it
	profiled bool
	open     bool

	mu       sync.Mutex
	accesses []access // the most recent last
}

type access struct {
	hint  string
	stack trace.Stack
}

// Track returns a Tracker for a new object, or nil if the level leaves this one
// out. Reports call the object by kind, such as the name of its type.
func Track(kind string) *Tracker {
	if l := CurrentLevel(); l == Paranoid || l != Disabled && rand.IntN(interval) == 0 {
		return newTracker(kind)
	}
	return nil
}

// A Sampler is a faster [Track] for a maker of many objects, such as a pooled
// owner. The zero value is ready to use. It is not safe for concurrent use.
type Sampler struct{ skip int32 }

// Track is like the function [Track].
func (s *Sampler) Track(kind string) *Tracker {
	return rt.InlineLeaf(func() *Tracker {
		if s.skip <= 1 || CurrentLevel() == Paranoid {
			return s.track(kind)
		}
		s.skip--
		return nil
	})
}

func (s *Sampler) track(kind string) *Tracker {
	// The gaps are geometric, so that each object is picked independently of any
	// rhythm in the program, and of how soon the Sampler itself is dropped.
	gap := func() int32 { return 1 + int32(rand.ExpFloat64()*(interval-0.5)) }
	if s.skip == 0 {
		s.skip = gap()
	}
	picked := s.skip == 1
	if s.skip--; picked {
		s.skip = gap()
	}
	if l := CurrentLevel(); l == Paranoid || l != Disabled && picked {
		return newTracker(kind)
	}
	return nil
}

func newTracker(kind string) *Tracker {
	t := new(Tracker)
	t.record, t.detailed, t.scratch.kind = new(record), CurrentLevel() >= Advanced, kind
	t.scratch.stack.Record()
	registry.Lock()
	t.record.enter(&t.scratch, t.detailed)
	registry.Unlock()
	if t.record.profiled {
		profile.Add(t.record, 3)
	}
	t.cleanup = runtime.AddCleanup(t, collected, t.record)
	return t
}

// collected is the cleanup of a Tracker that was not closed.
func collected(r *record) {
	registry.Lock()
	leaked := r.serial == 0 && r.take()
	registry.Unlock()
	if leaked {
		abandoned(r)
	}
}

// Touch records an access with a hint, which may be empty, if the object was made
// at level Advanced or above. A report shows the last eight.
func (t *Tracker) Touch(hint string) {
	if t != nil && t.detailed {
		t.record.touch(hint)
	}
}

func (r *record) touch(hint string) {
	a := access{hint: hint}
	a.stack.Record()
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.accesses) == maxAccesses {
		r.accesses = slices.Delete(r.accesses, 0, 1)
	}
	r.accesses = append(r.accesses, a)
}

// Close ends the tracking. Call it at the object's last release.
func (t *Tracker) Close() {
	if t == nil || t.closing.Swap(true) {
		return
	}
	clear(t.scratch.stack[:])
	t.scratch.stack.Record()
	t.cleanup.Stop()
	registry.Lock()
	defer registry.Unlock()
	t.record.take()
	t.closed = true
}

// ClosedAt returns the stack of the first call of Close, for the message about a
// double release. It is empty if there has been none.
func (t *Tracker) ClosedAt() string {
	if t == nil {
		return ""
	}
	registry.Lock()
	defer registry.Unlock()
	if !t.closed {
		return ""
	}
	return t.scratch.stack.String()
}
