package refbuf

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
)

// Forgotten buffers may be what fills a budget, so a refusal asks for a collection. A program
// can also sit at its budget for good, so the pause between two doubles while none is found.
const (
	minPause = 100 * time.Millisecond
	maxPause = time.Minute
)

// anyAsked is the latest budget.asked. A program may have a budget for each connection, so
// minPause holds for all of them together.
var anyAsked atomic.Int64

// A budget enforces Allocator.MaxBytesInUse. Without a limit it counts nothing.
//
// Invariant: unless Get has forced it or a buffer is moving, inUse <= limit. Memory in use
// exceeds its capacity by at most 1/slideRatio, and idle is kept to the rest of twice the limit.
type budget struct {
	limit int64 // immutable; zero for none
	inUse quiet.Int64
	idle  quiet.Int64 // in the pools, or dropped by them and not yet collected

	asked quiet.Int64 // when it last asked for a collection, in Unix nanoseconds
	pause quiet.Int64 // a Duration, beyond minPause
}

// charge takes as much of most bytes as is left, unless that is less than least. The caller
// is about to refund credit bytes, which it can have again however full the budget is.
func (b *budget) charge(least, most, credit int) (got int, ok bool) {
	if b.limit == 0 {
		return most, true
	}
	return takeUpTo(&b.inUse, least, most, b.limit, credit)
}

func takeUpTo(used *quiet.Int64, least, most int, limit int64, credit int) (got int, ok bool) {
	for {
		old := used.Load()
		n := min(max(limit-old, 0)+int64(credit), int64(most))
		if n < int64(least) {
			return 0, false
		}
		if used.CompareAndSwap(old, old+n) {
			return int(n), true
		}
	}
}

// force charges n bytes, past the limit if need be.
func (b *budget) force(n int) {
	if b.limit > 0 {
		b.inUse.Add(int64(n))
	}
}

func (b *budget) refund(n int) { b.force(-n) }

// reclaim is refund for a buffer that was forgotten.
func (b *budget) reclaim(n int) {
	b.refund(n)
	b.pause.Store(0)
}

// addIdle reports whether n more bytes may be pooled, and if so counts them.
func (b *budget) addIdle(n int) bool {
	if b.limit == 0 {
		return true
	}
	_, ok := takeUpTo(&b.idle, n, n, b.limit-b.limit/slideRatio, 0)
	return ok
}

func (b *budget) removeIdle(n int) {
	if b.limit > 0 {
		b.idle.Add(-int64(n))
	}
}

// refusal returns the error for n bytes that could not be charged.
func (b *budget) refusal(n int) error {
	now, pause := time.Now().UnixNano(), minPause+time.Duration(b.pause.Load())
	// Abs, because the clock can be set, and a synctest bubble has its own.
	since := func(then int64) time.Duration { return time.Duration(now - then).Abs() }
	if last := anyAsked.Load(); int64(n) <= b.limit && since(b.asked.Load()) >= pause &&
		since(last) >= minPause && anyAsked.CompareAndSwap(last, now) {
		b.asked.Store(now)
		b.pause.Store(int64(min(2*pause, maxPause) - minPause))
		collectSoon()
	}
	return fmt.Errorf("%w: %d bytes wanted, with %d of %d in use", ErrBudget, n, b.inUse.Load(), b.limit)
}
