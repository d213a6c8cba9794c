package tiers

import (
	"math/bits"
	"runtime"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

const (
	// Busy is how many uses in a row, on one P, earn a goroutine a cache.
	// By then it has spent more time in the shared tier than a cache costs to make.
	Busy = 256

	// CachesPerP bounds a pool's caches. Only one goroutine a P runs at a time;
	// the rest is for those that take turns.
	CachesPerP = 4

	// entriesPerCache keeps it unlikely that two busy goroutines want one entry.
	entriesPerCache = 16

	// maxEntries holds the tables, which last as long as their pool, to 16 KiB.
	maxEntries = 1024

	// eviction is the least time between two searches for idle caches on behalf
	// of waiting goroutines. An eviction loses the cache's values, so it must be
	// long beside the scheduler's 10 ms time slice.
	eviction = 50 * time.Millisecond
)

// A cacheTable lists the goroutines that have a cache in one pool. It is small
// and seldom written, so others learn that they have none without a cache miss.
//
// A goroutine can be only at its id under entryMask. Ageing clears its entry in active,
// and its next use sets that again, so the fast paths need not record their activity.
type cacheTable[T any] struct {
	// Read by anyone. The elements are written under core.mu.
	active []entry[T] // nil, or as in held
	held   []entry[T]

	// Guarded by core.mu.
	caches  int
	limit   int // set when there are none, as GOMAXPROCS takes a global lock
	evicted time.Time
	aged    bool // a cache has met a collection

	slot slots.Var[*lease[T]] // in each owner's lasting table
}

type entry[T any] struct{ step.Pointer[cache[T]] }

// entryMask is the length of every table less one. It goes by the machine's size, which
// GOMAXPROCS seldom exceeds, so that the fast paths find it at a fixed address.
var entryMask = uint64(1)<<bits.Len(uint(min(CachesPerP*runtime.NumCPU()*entriesPerCache, maxEntries)-1)) - 1

// of returns the entry for id in the table that starts at t.
func (t *entry[T]) of(id rt.Quick) *entry[T] {
	return (*entry[T])(unsafe.Add(unsafe.Pointer(t), uint64(id)&entryMask*uint64(unsafe.Sizeof(uintptr(0)))))
}

func newTable[T any]() *cacheTable[T] {
	t := &cacheTable[T]{active: make([]entry[T], entryMask+1), held: make([]entry[T], entryMask+1), evicted: time.Now()}
	t.slot.Bind(slots.Options[*lease[T]]{Release: (*lease[T]).end})
	return t
}

// of returns goroutine id's entries in the two tables.
func (t *cacheTable[T]) of(id uint64) (active, held *entry[T]) {
	return &t.active[id&entryMask], &t.held[id&entryMask]
}

// len returns the number of caches. Like age, it accepts nil.
func (t *cacheTable[T]) len() int {
	if t == nil {
		return 0
	}
	return t.caches
}

// cacheOf returns the cache of goroutine id, active or not, or nil.
func (p *core[T]) cacheOf(id uint64) *cache[T] {
	if t := p.table.Load(); t != nil {
		if c := t.held[id&entryMask].Load(); c != nil && c.owner == id {
			return c
		}
	}
	return nil
}

// lacksCache reports whether goroutine id is known to have no cache.
func (p *core[T]) lacksCache(id rt.Quick) bool {
	return rt.InlineLeaf(func() bool { return rt.Fast() && p.cacheOf(uint64(id)) == nil })
}

// activate makes the caller's cache active, unless it has just been revoked.
func (p *core[T]) activate(c *cache[T]) {
	active, held := p.table.Load().of(c.owner)
	if active.Load() == c {
		return
	}
	c.trim()
	p.mu.Lock()
	defer p.mu.Unlock()
	if held.Load() == c {
		active.Store(c)
	}
}

// admit gives the calling goroutine a cache for limit values, if there is room in the table.
func (pool *Pool[T]) admit(id uint64, limit int, policy *Policy) {
	p := pool.core.Load()
	if limit <= 0 || !p.mu.TryLock() {
		return
	}
	t := p.table.Load()
	if t == nil {
		t = newTable[T]()
		p.table.Store(t)
		if rt.Fast() {
			pool.active.Store(&t.active[0])
		}
	}
	c := t.add(p, id, limit, policy)
	p.register()
	p.mu.Unlock()
	if c != nil { // without the lock, since a Store may end other leases
		t.slot.Store(slots.Current().Lasting(), c.lease, true)
	}
}

func (t *cacheTable[T]) add(p *core[T], id uint64, limit int, policy *Policy) *cache[T] {
	if t.len() == 0 {
		t.limit = CachesPerP * runtime.GOMAXPROCS(0)
	}
	active, held := t.of(id)
	if held.Load() != nil || t.len() >= t.limit {
		// Abs, because a synctest bubble has a clock of its own.
		if now := time.Now(); now.Sub(t.evicted).Abs() >= eviction {
			t.evicted = now
			t.age()
		}
		return nil
	}
	var charged account
	if !charged.charge(policy, limit) {
		return nil
	}
	c := &cache[T]{owner: id, pool: p, lease: new(lease[T]), limit: limit, charged: charged}
	c.returns.limit = int64(policy.Returns)
	c.lease.cache.Store(c)
	t.caches++
	held.Store(c)
	active.Store(c)
	totalCaches.Add(1)
	return c
}

// age revokes the caches that are inactive, and makes the others inactive.
func (t *cacheTable[T]) age() {
	for id, left := uint64(0), t.len(); left > 0; id++ {
		active, held := t.of(id)
		if c := held.Load(); c != nil {
			if left--; active.Swap(nil) == nil {
				t.revoke(c)
			}
		}
	}
}

// revoke clears the pointers to an inactive cache.
func (t *cacheTable[T]) revoke(c *cache[T]) {
	_, held := t.of(c.owner)
	held.Store(nil)
	c.lease.cache.Store(nil)
	c.charged.refund()
	t.caches--
	totalCaches.Add(-1)
}

// revokeCaches revokes every cache. The caller holds p.mu, so none is activated between the calls.
func (p *core[T]) revokeCaches() {
	t := p.table.Load()
	t.age()
	t.age()
}

// leave revokes c if it is still in the table, and reports whether it was active.
func (p *core[T]) leave(c *cache[T]) (wasActive bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.table.Load()
	active, held := t.of(c.owner)
	if held.Load() != c {
		return false
	}
	wasActive = active.Swap(nil) != nil
	t.revoke(c)
	return wasActive
}
