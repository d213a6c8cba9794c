package tiers

import (
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/internalmap"
	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/rt"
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

	// eviction is the least time between two searches for idle caches on behalf
	// of waiting goroutines. An eviction loses the cache's values, so it must be
	// long beside the scheduler's 10 ms time slice.
	eviction = 50 * time.Millisecond
)

// seats is the table of the goroutines that have a cache in one pool. It is small
// and seldom written, so others learn that they have none without a cache miss.
// All but the table's elements are guarded by core.mu.
type seats[T any] struct {
	table   []seat[T]
	caches  []*cache[T]
	limit   int
	evicted time.Time

	slot internalmap.Var[*lease[T]] // in each owner's lasting table
}

// A seat holds at most one cache. Ageing clears active, and the owner's next use
// sets it again, so the fast path need not record its activity.
type seat[T any] struct {
	active atomic.Pointer[cache[T]] // nil or held
	held   atomic.Pointer[cache[T]]
}

// at returns the i'th seat of the table that starts at s. Callers mask i with
// core.mask, and every table of a core has one more seat than that.
func (s *seat[T]) at(i uint64) *seat[T] {
	return (*seat[T])(unsafe.Add(unsafe.Pointer(s), i*uint64(unsafe.Sizeof(*s))))
}

// of returns the one seat that goroutine id may have.
func (s *seats[T]) of(id uint64) *seat[T] { return &s.table[id&uint64(len(s.table)-1)] }

// seatMask sizes the tables by the machine, which GOMAXPROCS seldom exceeds.
func seatMask() uint64 { return 1<<bits.Len(uint(CachesPerP*runtime.NumCPU()*seatsPerCache-1)) - 1 }

func (p *core[T]) openSeats() {
	p.seats = &seats[T]{table: make([]seat[T], p.mask+1), limit: CachesPerP * runtime.GOMAXPROCS(0), evicted: time.Now()}
	p.seats.slot.Bind(internalmap.Options[*lease[T]]{Release: (*lease[T]).end})
	p.table.Store(&p.seats.table[0])
	p.enrol()
}

// cacheOf returns the cache of goroutine id, active or resting, or nil.
func (p *core[T]) cacheOf(id uint64) *cache[T] {
	if table := p.table.Load(); table != nil {
		if c := table.at(id & p.mask).held.Load(); c != nil && c.owner == id {
			return c
		}
	}
	return nil
}

// wake makes the caller's cache active, unless it has just been revoked.
func (p *core[T]) wake(c *cache[T]) {
	if c.seat.active.Load() == c {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if c.seat.held.Load() == c {
		c.seat.active.Store(c)
	}
}

// admit gives the calling goroutine a cache if there is a seat for it.
func (p *core[T]) admit(id uint64, policy *Policy) {
	if policy.Private <= 0 || !p.mu.TryLock() {
		return
	}
	if p.seats == nil {
		p.openSeats()
	}
	s := p.seats
	c := s.add(p, id, policy)
	p.mu.Unlock()
	if c != nil { // without the lock, since a Store may end other leases
		m := internalmap.Current()
		s.slot.Store(m.Lasting(), c.lease, true)
		rt.RaceRelease(&m.Table) // as internalmap.Run does
	}
}

func (s *seats[T]) add(p *core[T], id uint64, policy *Policy) *cache[T] {
	seat := s.of(id)
	if seat.held.Load() != nil || len(s.caches) == s.limit {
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
	c := &cache[T]{owner: id, pool: p, seat: seat, lease: new(lease[T]), limit: policy.Private, budget: policy.Budget, charge: charge}
	if policy.Returns > 0 {
		c.returns = new(mpsc.Queue[T])
		c.returns.Init(4, policy.Returns)
	}
	c.lease.cache.Store(c)
	s.caches = append(s.caches, c)
	seat.held.Store(c)
	seat.active.Store(c)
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
		idle := c.seat.active.Swap(nil) == nil
		if idle {
			c.revoke()
		}
		return idle
	})
}

// revoke clears the pointers to a resting cache, but for the one in seats.caches.
func (c *cache[T]) revoke() {
	c.seat.held.Store(nil)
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
	if c.seat.held.Load() != c {
		return false
	}
	s := p.seats
	wasActive = c.seat.active.Swap(nil) != nil
	c.revoke()
	s.caches = slices.DeleteFunc(s.caches, func(other *cache[T]) bool { return other == c })
	return wasActive
}

var totalCaches atomic.Int64

// Caches returns the number of private caches in all pools.
func Caches() int { return int(totalCaches.Load()) }

// Caches returns the number of private caches in the pool.
func (pool *Pool[T]) Caches() int {
	p := pool.open()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.seats == nil {
		return 0
	}
	return len(p.seats.caches)
}
