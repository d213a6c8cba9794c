package tiers

import (
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

const (
	// Busy is how many uses in a row, on one P, earn a goroutine a cache.
	// By then it has spent more time in the shared tier than a cache costs to make.
	Busy = 256

	// CachesPerP bounds a pool's caches. Only one goroutine a P runs at a time;
	// the rest is for those that take turns.
	CachesPerP = 4

	// seatsPerCache keeps it unlikely that two busy goroutines want one seat.
	seatsPerCache = 16

	// maxSeats holds the tables, which last as long as their pool, to 16 KiB.
	maxSeats = 1024

	// eviction is the least time between two searches for idle caches on behalf
	// of waiting goroutines. An eviction loses the cache's values, so it must be
	// long beside the scheduler's 10 ms time slice.
	eviction = 50 * time.Millisecond
)

// seats is the table of the goroutines that have a cache in one pool. It is small
// and seldom written, so others learn that they have none without a cache miss.
//
// A goroutine may sit only at its id under seatMask. Ageing clears its entry in active,
// and its next use sets that again, so the fast paths need not record their activity.
type seats[T any] struct {
	// Read by anyone. The elements are written under core.mu.
	active []seat[T] // nil, or as in held
	held   []seat[T]

	// Guarded by core.mu.
	caches  []*cache[T]
	limit   int // set when there are none, as GOMAXPROCS takes a global lock
	evicted time.Time

	slot slots.Var[*lease[T]] // in each owner's lasting table
}

type seat[T any] struct{ atomic.Pointer[cache[T]] }

// seatMask is the length of every table less one. It goes by the machine's size, which
// GOMAXPROCS seldom exceeds, so that the fast paths find it at a fixed address.
var seatMask = uint64(1)<<bits.Len(uint(min(CachesPerP*runtime.NumCPU()*seatsPerCache, maxSeats)-1)) - 1

// of returns the seat for id in the table that starts at s.
func (s *seat[T]) of(id rt.Quick) *seat[T] {
	return (*seat[T])(unsafe.Add(unsafe.Pointer(s), uint64(id)&seatMask*uint64(unsafe.Sizeof(uintptr(0)))))
}

func newSeats[T any]() *seats[T] {
	s := &seats[T]{active: make([]seat[T], seatMask+1), held: make([]seat[T], seatMask+1), evicted: time.Now()}
	s.slot.Bind(slots.Options[*lease[T]]{Release: (*lease[T]).end})
	return s
}

// cacheOf returns the cache of goroutine id, active or resting, or nil.
func (p *core[T]) cacheOf(id uint64) *cache[T] {
	if s := p.seats.Load(); s != nil {
		if c := s.held[id&seatMask].Load(); c != nil && c.owner == id {
			return c
		}
	}
	return nil
}

// wake makes the caller's cache active, unless it has just been revoked.
func (p *core[T]) wake(c *cache[T]) {
	if c.active.Load() == c {
		return
	}
	c.forget()
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.held.Load() == c {
		c.active.Store(c)
	}
}

// admit gives the calling goroutine a cache if there is a seat for it.
func (pool *Pool[T]) admit(id uint64, policy *Policy) {
	p := pool.core.Load()
	if policy.Private <= 0 || !p.mu.TryLock() {
		return
	}
	s := p.seats.Load()
	if s == nil {
		s = newSeats[T]()
		p.seats.Store(s)
		if rt.Fast() {
			pool.active.Store(&s.active[0])
		}
	}
	c := s.add(p, id, policy)
	p.enrol()
	p.mu.Unlock()
	if c != nil { // without the lock, since a Store may end other leases
		m := slots.Current()
		s.slot.Store(m.Lasting(), c.lease, true)
		rt.RaceRelease(&m.Table) // as slots.Run does
	}
}

func (s *seats[T]) add(p *core[T], id uint64, policy *Policy) *cache[T] {
	if len(s.caches) == 0 {
		s.limit = CachesPerP * runtime.GOMAXPROCS(0)
	}
	active, held := &s.active[id&seatMask], &s.held[id&seatMask]
	if held.Load() != nil || len(s.caches) >= s.limit {
		// Abs, because a synctest bubble has a clock of its own.
		if time.Since(s.evicted).Abs() >= eviction {
			s.evicted = time.Now()
			s.age()
		}
		return nil
	}
	charge := policy.Size * int64(policy.Private)
	if policy.Budget != nil && !Charge(policy.Budget, charge, policy.Limit) {
		return nil
	}
	c := &cache[T]{owner: id, pool: p, active: active, held: held, lease: new(lease[T]), limit: policy.Private, budget: policy.Budget, charge: charge}
	if policy.Returns > 0 {
		c.returns = new(mpsc.Queue[T])
		c.returns.Init(4, policy.Returns)
	}
	c.lease.cache.Store(c)
	s.caches = append(s.caches, c)
	held.Store(c)
	active.Store(c)
	totalCaches.Add(1)
	return c
}

// Charge adds n to used, unless that would take it past limit.
func Charge(used *atomic.Int64, n, limit int64) bool {
	for {
		old := used.Load()
		if n > limit-old {
			return false
		}
		if used.CompareAndSwap(old, old+n) {
			return true
		}
	}
}

// age revokes the caches that are resting, and puts the others to rest.
func (s *seats[T]) age() {
	s.caches = slices.DeleteFunc(s.caches, func(c *cache[T]) bool {
		idle := c.active.Swap(nil) == nil
		if idle {
			c.revoke()
		}
		return idle
	})
}

// revoke clears the pointers to a resting cache, but for the one in seats.caches.
func (c *cache[T]) revoke() {
	c.held.Store(nil)
	c.lease.cache.Store(nil)
	if c.budget != nil {
		c.budget.Add(-c.charge)
	}
	totalCaches.Add(-1)
}

// leave revokes c if it still has its seat, and reports whether it was active.
func (p *core[T]) leave(c *cache[T]) (wasActive bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.held.Load() != c {
		return false
	}
	s := p.seats.Load()
	wasActive = c.active.Swap(nil) != nil
	c.revoke()
	s.caches = slices.DeleteFunc(s.caches, func(other *cache[T]) bool { return other == c })
	return wasActive
}

var totalCaches atomic.Int64

// Caches returns the number of private caches in all pools.
func Caches() int { return int(totalCaches.Load()) }

// Caches returns the number of private caches in the pool.
func (pool *Pool[T]) Caches() int {
	p := pool.core.Load()
	if p == nil || p.seats.Load() == nil {
		return 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.seats.Load().caches)
}
