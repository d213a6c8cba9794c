package tiers

import (
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
	"github.com/fastlocal-go/fastlocal/internal/step"
)

const (
	// CachesPerP bounds a pool's caches. Only one goroutine a P runs at a time;
	// the rest is for those that take turns.
	CachesPerP = 4

	// entriesPerCache keeps it unlikely that two busy goroutines want one entry.
	entriesPerCache = 16

	// maxEntries holds the tables, which last as long as their pool, to 16 KiB.
	maxEntries = 1024
)

// A cacheTable lists the goroutines that have a cache in one pool. It is small
// and seldom written, so others learn that they have none without a cache miss.
//
// A goroutine can be only at its id under entryMask. Ageing clears its entry in active,
// and its next use sets that again, so the fast paths need not record their activity.
type cacheTable[T any] struct {
	// Read by anyone. They are written under core.mu.
	active []entry[T] // nil, or as in held
	held   []entry[T]
	caches step.Int32

	aged bool // a cache has met a collection; guarded by core.mu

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
	t := &cacheTable[T]{active: make([]entry[T], entryMask+1), held: make([]entry[T], entryMask+1)}
	t.slot.Bind(slots.Options[*lease[T]]{Release: (*lease[T]).end})
	return t
}

// of returns goroutine id's entries in the two tables.
func (t *cacheTable[T]) of(id uint64) (active, held *entry[T]) {
	return &t.active[id&entryMask], &t.held[id&entryMask]
}

// len returns the number of caches. Like age and cacheOf, it accepts nil.
func (t *cacheTable[T]) len() int {
	if t == nil {
		return 0
	}
	return int(t.caches.Load())
}

// cacheOf returns the cache of goroutine id, active or not, or nil.
func (t *cacheTable[T]) cacheOf(id uint64) *cache[T] {
	if t.len() > 0 {
		if c := t.held[id&entryMask].Load(); c != nil && c.owner == id {
			return c
		}
	}
	return nil
}

// activate makes the caller's cache active. The values that it held go to the depot, where
// those age that its owner no longer needs.
func (c *cache[T]) activate() {
	if active, _ := c.pool.table.Load().of(c.owner); active.Load() != c {
		c.settle(true)
	}
}

// settle shares all the values of c, and then makes it active or revokes it. It does neither
// if c has been revoked.
func (c *cache[T]) settle(stay bool) {
	c.receive()
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	t := c.pool.table.Load()
	active, held := t.of(c.owner)
	if held.Load() != c {
		return
	}
	if c.flush(); stay {
		active.Store(c)
	} else {
		active.Store(nil)
		t.revoke(c)
	}
}

// review is called at each sample and each miss. The cleaner may not learn of a plain goroutine's
// end until a collection, so review looks for ended owners, in a part of the table that changes
// with turn. Once no cache is left, it spares the fast paths their search.
func (pool *Pool[T]) review(turn uint) {
	if pool.active.Load() == nil {
		return
	}
	p := pool.core.Load()
	t := p.table.Load()
	for i := range uint64(entriesPerCache) {
		_, held := t.of(uint64(turn)*entriesPerCache + i)
		// The race detector would not know that the owner's end comes first.
		if c := held.Load(); c != nil && !rt.Race && c.key.Ended(c.owner) {
			c.lease.end()
		}
	}
	if t.len() == 0 && p.mu.TryLock() {
		if t.len() == 0 {
			pool.active.Store(nil)
		}
		p.mu.Unlock()
	}
}

// admit gives the calling goroutine a cache for limit values, if the table has room for one
// with so many Ps.
func (pool *Pool[T]) admit(limit, procs int, policy *Policy) {
	p := pool.core.Load()
	if p.table.Load() == nil { // without the lock, since making one may yield
		p.table.CompareAndSwap(nil, newTable[T]())
	}
	if !p.mu.TryLock() {
		return
	}
	t := p.table.Load()
	c := t.add(p, limit, procs, policy)
	if c != nil && rt.Fast() {
		pool.active.Store(&t.active[0])
	}
	p.register()
	p.mu.Unlock()
	if c != nil { // without the lock, since a Store may end other leases
		t.slot.Store(slots.Current().Lasting(), c.lease, true)
	}
}

func (t *cacheTable[T]) add(p *core[T], limit, procs int, policy *Policy) *cache[T] {
	key, id := rt.Self()
	active, held := t.of(id)
	if held.Load() != nil || t.len() >= CachesPerP*procs {
		// Only a collection frees the place of an idle cache. Nobody else could save its values.
		return nil
	}
	var charged account
	if !charged.charge(policy, 0, limit) {
		return nil
	}
	c := &cache[T]{owner: id, key: key, pool: p, policy: *policy, limit: limit, lease: new(lease[T]), charged: charged}
	c.lease.cache.Store(c)
	t.caches.Add(1)
	held.Store(c)
	active.Store(c)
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
	t.caches.Add(-1)
}
