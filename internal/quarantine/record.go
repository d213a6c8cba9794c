// Package quarantine finds uses of memory that has been given back to a pool. Until its [Record]
// ends, a write is found by comparing checksums, and under -race any access is reported as a race.
// The pool holds the memory back meanwhile, so that a stale use does not meet the next owner.
package quarantine

import (
	"cmp"
	"hash/maphash"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/trace"
	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// Memory is held back until this many more objects or bytes have been given back to any pool.
const (
	HoldCount = 256
	HoldBytes = 16 << 20
)

// A Record covers one object from its Put to its reuse. The nil Record has ended.
type Record struct {
	Bubble       uint64 // of the Put, as from [rt.Bubble]
	id           watch.ID
	call         string
	stack        trace.Stack
	memory       [][]byte
	cancelled    *quiet.Bool
	count, bytes int64 // the totals after its Put

	next *Record // guarded by mu, as is sum
	sum  uint64
}

var (
	mu           quiet.Mutex
	records      [1 << 14]*Record // chains, since the race detector sees into a map
	count, bytes quiet.Int64      // all that has been given back
	seed         = maphash.MakeSeed()
)

// find returns the link to the first matching record at addr, or to nil. The caller holds mu.
func find(addr unsafe.Pointer, match func(*Record) bool) **Record {
	link := &records[maphash.Comparable(seed, uintptr(addr))%uint64(len(records))]
	for *link != nil && ((*link).id.Addr != addr || !match(*link)) {
		link = &(*link).next
	}
	return link
}

// Find returns the record of object id, or nil.
func Find(id watch.ID) *Record {
	mu.Lock()
	defer mu.Unlock()
	return *find(id.Addr, func(r *Record) bool { return r.id == id })
}

// New records that the named call gave up memory, which is object id's. If that has a
// record already, it calls [Record.Twice], and returns one that has been cancelled.
func New(id watch.ID, call string, memory ...[]byte) *Record {
	id.Addr = cmp.Or(id.Addr, unsafe.Pointer(new(byte)))
	var stack trace.Stack
	stack.Record()
	for _, p := range memory {
		bytes.Add(int64(len(p)))
	}
	r := quiet.New(Record{rt.Bubble(), id, call, stack, memory, new(quiet.Bool), count.Add(1), bytes.Load(), nil, 0})
	mu.Lock()
	defer mu.Unlock()
	overlaps := false // the marks on a struct and on its first field would race
	link := find(id.Addr, func(o *Record) bool { overlaps = true; return o.id == id })
	switch {
	case *link != nil:
		(*link).Twice()
		r.cancelled.Store(true)
		return r
	case len(memory) == 0 || watch.Ignored(id.Type):
		quiet.Store(&r.memory, nil)
	case poolcheck != nil:
		poolcheck.PoolcheckMark(call, id.Type.String(), memory)
	case !overlaps:
		r.mark()
	}
	r.changed()
	quiet.Store(link, r)
	return r
}

// changed reports whether the memory has changed since the last call. The race detector
// does not see the runtime's hash read it. The caller holds mu.
func (r *Record) changed() bool {
	before, sum := r.sum, uint64(0)
	for i := 0; i < len(r.memory) && poolcheck == nil; i++ { // poolcheck shows the write itself
		sum = 31*sum + maphash.Bytes(seed, quiet.Load(&r.memory[i]))
	}
	quiet.Store(&r.sum, sum)
	return sum != before
}

// Reusable reports whether the object has been held back for long enough.
func (r *Record) Reusable() bool {
	return r == nil || count.Load()-r.count >= HoldCount || bytes.Load()-r.bytes >= HoldBytes
}

// StopHolding makes all that is held back now reusable.
func StopHolding() { count.Add(HoldCount) }

// Unmark lets the caller use the memory without a report from the race detector.
func (r *Record) Unmark() {
	if r != nil && poolcheck != nil {
		poolcheck.PoolcheckUnmark(r.memory)
	} else if r != nil {
		rt.RaceAcquire(r)
	}
}

// end ends r, and returns the result of [Record.written] if that is due.
func (r *Record) end(toWatch bool) error {
	if r == nil {
		return nil
	}
	mu.Lock()
	defer mu.Unlock()
	if link := find(r.id.Addr, func(o *Record) bool { return o == r }); *link != nil {
		quiet.Store(link, r.next)
		if quiet.Store(&r.next, nil); !r.Cancelled() && r.changed() {
			return r.written(toWatch)
		}
	}
	return nil
}

// Reuse ends r for the next owner. It returns an error for a write that is yet to be reported.
func (r *Record) Reuse() error {
	r.Unmark()
	return r.end(false)
}

// Cancel ends r, whose object has found an owner by another way than its pool.
func (r *Record) Cancel() {
	if r != nil {
		r.cancelled.Store(true)
		_ = r.Reuse() // writes no longer count
	}
}

// Cancelled reports whether the pool must forget the object.
func (r *Record) Cancelled() bool { return r != nil && r.cancelled.Load() }

// Poison fills p with 0xDB, which is invalid in UTF-8 when repeated, and absurd as a length.
func Poison(p []byte) {
	for n := copy(p, "\xDB"); n < len(p); {
		n += copy(p[n:], p[:n])
	}
}
