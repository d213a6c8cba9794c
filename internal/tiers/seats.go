package tiers

import (
	"math/bits"
	"runtime"
	"time"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/mpsc"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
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
	caches  int
	limit   int // set when there are none, as GOMAXPROCS takes a global lock
	evicted time.Time
	aged    bool // a cache has met a collection

	slot slots.Var[*lease[T]] // in each owner's lasting table
}

type seat[T any] struct{ step.Pointer[cache[T]] }

// seatMask is the length of every table less one. It goes by the machine's size, which
// GOMAXPROCS seldom exceeds, so that the fast paths find it at a fixed address.
var seatMask = uint64(1)<<bits.Len(uint(min(CachesPerP*runtime.NumCPU()*seatsPerCache, maxSeats)-1)) - 1

// of returns the seat for id in the table that starts at s.
func (s *seat[T]) of(id rt.Quick) *seat[T] {
	return (*seat[T])(unsafe.Add(unsafe.Pointer(s), uint64(id)&seatMask*uint64(unsafe.Sizeof(uintptr(0)))))
}

func newSeats[T any]() *seats[T] {
	s := new(seats[T])
	quiet.Store(&s.active, make([]seat[T], seatMask+1))
	quiet.Store(&s.held, make([]seat[T], seatMask+1))
	quiet.Store(&s.evicted, time.Now())
	s.slot.Bind(slots.Options[*lease[T]]{Release: (*lease[T]).end})
	return s
}

// of returns goroutine id's entries in the two tables.
func (s *seats[T]) of(id uint64) (active, held *seat[T]) {
	return &s.active[id&seatMask], &s.held[id&seatMask]
}

// taken returns the number of caches. Like age, it accepts nil.
func (s *seats[T]) taken() int {
	if s == nil {
		return 0
	}
	return s.caches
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

// lacksCache reports whether goroutine id is known to have no cache.
func (p *core[T]) lacksCache(id rt.Quick) bool {
	return inlineLacks(func() bool { return rt.Fast() && p.cacheOf(uint64(id)) == nil })
}

func inlineLacks(f func() bool) bool { return f() }

// wake makes the caller's cache active, unless it has just been revoked.
func (p *core[T]) wake(c *cache[T]) {
	active, held := p.seats.Load().of(c.owner)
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

// admit gives the calling goroutine a cache for limit values, if there is a seat for it.
func (pool *Pool[T]) admit(id uint64, limit int, policy *Policy) {
	p := pool.core.Load()
	if limit <= 0 || !p.mu.TryLock() {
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
	c := s.add(p, id, limit, policy)
	p.enrol()
	p.mu.Unlock()
	if c != nil { // without the lock, since a Store may end other leases
		m := slots.Current()
		s.slot.Store(m.Lasting(), c.lease, true)
		rt.RaceRelease(&m.Table) // as slots.Run does
	}
}

func (s *seats[T]) add(p *core[T], id uint64, limit int, policy *Policy) *cache[T] {
	if s.taken() == 0 {
		quiet.Store(&s.limit, CachesPerP*runtime.GOMAXPROCS(0))
	}
	active, held := s.of(id)
	if held.Load() != nil || s.taken() >= s.limit {
		// Abs, because a synctest bubble has a clock of its own.
		if now := time.Now(); now.Sub(s.evicted).Abs() >= eviction {
			quiet.Store(&s.evicted, now)
			s.age()
		}
		return nil
	}
	var paid bill
	if !paid.charge(policy, limit) {
		return nil
	}
	c := quiet.New(cache[T]{owner: id, pool: p, lease: new(lease[T]), limit: limit, paid: paid})
	if policy.Returns > 0 {
		quiet.Store(&c.returns, new(mpsc.Queue[slot[T]]))
		c.returns.Init(4, policy.Returns)
	}
	c.lease.cache.Store(c)
	quiet.Store(&s.caches, s.taken()+1)
	held.Store(c)
	active.Store(c)
	totalCaches.Add(1)
	return c
}

// age revokes the caches that are resting, and puts the others to rest.
func (s *seats[T]) age() {
	for id, left := uint64(0), s.taken(); left > 0; id++ {
		active, held := s.of(id)
		if c := held.Load(); c != nil {
			if left--; active.Swap(nil) == nil {
				s.revoke(c)
			}
		}
	}
}

// revoke clears the pointers to a resting cache.
func (s *seats[T]) revoke(c *cache[T]) {
	_, held := s.of(c.owner)
	held.Store(nil)
	c.lease.cache.Store(nil)
	c.paid.refund()
	quiet.Store(&s.caches, s.taken()-1)
	totalCaches.Add(-1)
}

// revokeCaches revokes every cache. The caller holds p.mu, so none wakes between the calls.
func (p *core[T]) revokeCaches() {
	s := p.seats.Load()
	s.age()
	s.age()
}

// leave revokes c if it still has its seat, and reports whether it was active.
func (p *core[T]) leave(c *cache[T]) (wasActive bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.seats.Load()
	active, held := s.of(c.owner)
	if held.Load() != c {
		return false
	}
	wasActive = active.Swap(nil) != nil
	s.revoke(c)
	return wasActive
}
