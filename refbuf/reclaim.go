package refbuf

import (
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/sizeclass"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

// The collector knows nothing of direct memory. So growth asks for the collections that
// find forgotten buffers, and a timer frees idle ones.
const (
	// minGrowth is the least growth of direct memory that is worth a collection.
	minGrowth = 32 << 20

	// Growth that only returns to an earlier level is judged after regrowthDelay. A loop
	// over one huge buffer would otherwise collect each time round.
	regrowthDelay = time.Second

	// Idle direct memory beyond minTrimmed is freed after one to two trimPeriods.
	minTrimmed = 1 << 20
	trimPeriod = 500 * time.Millisecond
)

// claimTimer reports whether the caller is to start a timer, whose function must clear due.
// Only uses of direct memory start one, so they end soon after those, and hide no deadlock.
// One in a synctest bubble might never fire.
func claimTimer(due *atomic.Bool) bool { return !due.Load() && !rt.InBubble() && !due.Swap(true) }

// A pacer asks for a collection when direct memory has doubled, as GOGC=100 does for the
// heap. Its fields change separately, which can only make a collection early or late.
type pacer struct {
	bytes atomic.Int64
	base  atomic.Int64 // bytes at the last collection, less what collections have freed since
	low   atomic.Int64 // the least that bytes has been since then
	heap  atomic.Int64 // the live heap after it, which is what a collection costs
	due   atomic.Bool  // a call of checkFromLow
}

// mapped paces the direct memory of all allocators.
var mapped pacer

func (p *pacer) grow(n int) {
	p.bytes.Add(int64(n))
	p.check()
}

func (p *pacer) shrink(n int, collected bool) {
	p.low.Store(min(p.low.Load(), p.bytes.Add(-int64(n))))
	if collected {
		p.base.Store(max(p.base.Load()-int64(n), 0))
		p.check() // the program may have outrun the collection, and then stopped
	}
}

func (p *pacer) check() {
	bytes := p.bytes.Load()
	doubled := func(from int64) bool { return bytes-from >= max(from, p.heap.Load(), minGrowth) }
	if base := p.base.Load(); doubled(base) && p.base.CompareAndSwap(base, bytes) {
		p.low.Store(bytes)
		collectSoon()
	} else if doubled(p.low.Load()) && claimTimer(&p.due) {
		time.AfterFunc(regrowthDelay, p.checkFromLow)
	}
}

func (p *pacer) checkFromLow() {
	p.due.Store(false)
	p.base.Store(min(p.base.Load(), p.low.Load()))
	p.check()
}

// requests counts the calls of collectSoon that no collection has yet answered. Whoever
// raises it from zero starts the one goroutine that answers them.
var requests atomic.Int64

// collectSoon has a garbage collection start after this call, and does not wait for it.
func collectSoon() {
	if requests.Add(1) > 1 {
		return
	}
	go func() {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for n := requests.Load(); n > 0; n = requests.Add(-n) {
			runtime.GC()
			metrics.Read(live)
			mapped.heap.Store(int64(live[0].Value.Uint64()))
		}
	}()
}

// pooled follows a Put of direct memory of the given size into pool.
func (l *ledger) pooled(pool *tiers.Pool[*storage], size int) {
	if l.pools.Load() == nil {
		l.pools.CompareAndSwap(nil, new([sizeclass.Count]tiers.Pool[*storage]))
	}
	l.pools.Load()[sizeclass.Of(size)].Mirror(pool)
	l.trimLater()
}

func (l *ledger) trimLater() {
	if l.arena.Held() > minTrimmed && claimTimer(&l.trimming) {
		time.AfterFunc(trimPeriod, l.trim)
	}
}

// trim frees as many pieces of each class as have lain idle since the last trim. It cannot
// reach those in caches, which MaxCachedBytes limits.
func (l *ledger) trim() {
	l.trimming.Store(false)
	stale, recent, total := l.surveyIdle()
	if total <= minTrimmed {
		return
	}
	for class, n := range stale {
		for range n {
			s, ok := l.pools.Load()[class].Get(&tiers.Policy{Uncached: true})
			if !ok {
				break
			}
			l.budget.removeIdle(sizeclass.Size(class))
			s.disown().close()
		}
	}
	if recent {
		l.trimLater()
	}
}

// surveyIdle counts the storage of each class that has been idle since the last survey. It
// also reports whether any has become idle since, and the bytes of both kinds.
func (l *ledger) surveyIdle() (stale [sizeclass.Count]int, recent bool, total int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range l.accounts {
		steps, size := uint32(a.readSteps()), a.size
		if steps%2 == 1 || size > sizeclass.MaxSize {
			continue
		}
		if total += int64(size); steps == a.seen {
			stale[sizeclass.Of(size)]++
		} else {
			quiet.Store(&a.seen, steps)
			recent = true
		}
	}
	return stale, recent, total
}
