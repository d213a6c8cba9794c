package idle

import (
	"time"

	"github.com/fastlocal-go/fastlocal/internal/aging"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A stamp is a moment. Without KeepFor it counts collections, and otherwise nanoseconds.
type stamp struct {
	real   int64
	bubble int64 // a synctest bubble's own clock, which is negative; zero outside
}

var start, startNanos = time.Now(), rt.Nanotime()

func (st *state[T]) now() stamp {
	if st.options.KeepFor == 0 {
		return stamp{real: st.cycles.Load()}
	}
	since := int64(time.Since(start))
	if since < 0 { // a bubble's clock starts in the year 2000
		return stamp{real: rt.Nanotime() - startNanos, bubble: since}
	}
	return stamp{real: since}
}

// outlived reports whether a value that has been idle since then is too old now.
func (st *state[T]) outlived(then, now stamp) bool {
	life := int64(st.options.KeepFor)
	if life == 0 {
		return now.real-then.real >= 2
	}
	return now.real-then.real >= life || then.bubble != 0 && now.bubble != 0 && now.bubble-then.bubble >= life
}

// sweepsPerLife is how often uses look for expired values in the time of KeepFor.
const sweepsPerLife = 4

// maxEvictions is about the most values that one look evicts, so that no Get or Put pays for
// a whole burst. The next call goes on from there.
const maxEvictions = 64

// sweep takes what has outlived KeepFor, if a look is due, so that a pool in use needs
// no collection for that. The caller must evict the result.
func (st *state[T]) sweep(now stamp) (old []entry[T]) {
	if life := int64(st.options.KeepFor); life > 0 {
		at, last := now.real, st.lastSweep.Load()
		if now.bubble != 0 {
			at = now.bubble
		}
		if max(at-last, last-at) > life/sweepsPerLife && st.lastSweep.CompareAndSwap(last, at) {
			looks := maxEvictions + len(st.shards)
			old, _ = st.takeWhile(func(e *entry[T]) bool { looks--; return looks >= 0 && st.outlived(e.since, now) })
			if looks < 0 {
				st.lastSweep.Store(last)
			}
		}
	}
	return old
}

// A trend follows how much more a store is given than is asked of it. Only Age touches it.
type trend struct {
	left   int // values after the last call
	rising int // successive periods with more Puts than Gets
}

// risingLimit is how many such periods it takes before a surplus is evicted at once.
//
// A value must stay reachable for its OnEvict, so one that is evicted after two collections
// has counted as live heap in both. If that went on, each cycle would be longer than the last.
const risingLimit = 3

// Age evicts, in the background, the values that are too old, or all if the Store has died.
func (st *state[T]) Age() bool {
	st.registered.Store(false) // so a Put that the count below misses registers the store itself
	first := st.cycles.Add(1) == 1
	st.expired.mu.Lock() // throughout, so that Clear finds each value in one list or the other
	defer st.expired.mu.Unlock()
	now, dead := st.now(), st.anchor.Value() == nil
	old, left := st.takeWhile(func(e *entry[T]) bool { return dead || st.outlived(e.since, now) })

	t := st.trend
	surplus := len(old) + left - t.left - int(st.misses.Swap(0))
	if t.rising++; surplus <= 0 || st.options.KeepFor > 0 {
		t.rising = 0
	}
	if t.rising < risingLimit {
		surplus = 0
	}
	if first && left > 0 && st.options.KeepFor == 0 && aging.TooManyNew() {
		surplus = left
	}
	if surplus > 0 {
		var more []entry[T]
		more, left = st.takeWhile(func(*entry[T]) bool { surplus--; return surplus >= 0 })
		old = append(old, more...)
	}
	t.left = left
	quiet.Store(&st.trend, t)

	st.evictLater(old)
	return left > 0 && st.registered.CompareAndSwap(false, true)
}
