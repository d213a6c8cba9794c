package leak

import (
	"math/rand/v2"
	"runtime"
	"runtime/pprof"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/trace"
)

const (
	// interval is Netty's: cheap enough for production, and a leak that matters
	// soon happens that many times.
	interval = 128

	// maxAccesses is how many recent accesses a record keeps.
	maxAccesses = 8
)

var profile = pprof.NewProfile("fastlocal.buffers")

// A Tracker watches one object. The object, and nothing else, should refer to it:
// a Tracker that becomes unreachable before Close is a leak.
//
// Its methods are safe for concurrent use, and do nothing on a nil Tracker.
type Tracker struct {
	record   *record
	cleanup  runtime.Cleanup
	detailed bool
}

// A record is what is known of a tracked object. It outlives the Tracker.
type record struct {
	kind    string
	serial  uint64
	checked bool // made during a Check, which will report it
	created trace.Stack

	mu       sync.Mutex
	accesses []access // the most recent last
	released trace.Stack
}

type access struct {
	hint  string
	stack trace.Stack
}

// open holds the records that are neither closed nor reported. Whoever removes a
// record decides its fate.
var open = struct {
	sync.Mutex
	records map[*record]struct{}
	made    uint64
	checks  int   // calls of Check whose tests have not ended
	level   Level // to restore when there are none
}{records: make(map[*record]struct{})}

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
	if s.skip <= 1 || level.Load() == int32(Paranoid) {
		return s.track(kind)
	}
	s.skip--
	return nil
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
	r := &record{kind: kind}
	r.created.Record(2)
	profile.Add(r, 3)
	open.Lock()
	open.made++
	r.serial, open.records[r] = open.made, struct{}{}
	r.checked = open.checks > 0
	open.Unlock()

	t := &Tracker{record: r, detailed: CurrentLevel() >= Advanced}
	t.cleanup = runtime.AddCleanup(t, abandoned, r)
	return t
}

// take removes r from the open records, and reports whether it was among them.
func (r *record) take() bool {
	open.Lock()
	_, ok := open.records[r]
	delete(open.records, r)
	open.Unlock()
	profile.Remove(r)
	return ok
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
	a.stack.Record(2)
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.accesses) == maxAccesses {
		r.accesses = r.accesses[:copy(r.accesses, r.accesses[1:])]
	}
	r.accesses = append(r.accesses, a)
}

// Close ends the tracking. Call it at the object's last release.
func (t *Tracker) Close() {
	if t == nil {
		return
	}
	r := t.record
	r.mu.Lock()
	if r.released == (trace.Stack{}) {
		r.released.Record(1)
	}
	r.mu.Unlock()
	r.take()
	t.cleanup.Stop()
	runtime.KeepAlive(t) // or a collection during the last release would report it
}

// ClosedAt returns the stack of the first call of Close, for the message about a
// double release. It is empty if there has been none.
func (t *Tracker) ClosedAt() string {
	if t == nil {
		return ""
	}
	t.record.mu.Lock()
	defer t.record.mu.Unlock()
	return t.record.released.String()
}
