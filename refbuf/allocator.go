package refbuf

import (
	"cmp"
	"fmt"

	"github.com/fastlocal-go/fastlocal/internal/arena"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/sizeclass"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
)

const (
	// defaultMaxPooled keeps a rare huge buffer from staying around. Above it,
	// filling a buffer takes far longer than allocating one.
	defaultMaxPooled = 1 << 20

	defaultMaxCached = 16 << 20
)

// An Allocator makes buffers, and pools their memory by size class. Memory that
// lies unused is given up at the second garbage collection, or at the third if it is in the
// private cache of a busy goroutine.
//
// The zero value is ready to use, and is what the function [Get] uses. Set the
// fields before the first use, and do not copy an Allocator after it. It is safe
// for concurrent use.
type Allocator struct {
	// MaxPooledSize is the largest request that is served from a pool. Zero means 1 MiB.
	MaxPooledSize int

	// MaxCachedBytes limits the idle bytes in the caches of busy goroutines and of
	// processors, all together. Zero means 16 MiB.
	MaxCachedBytes int64

	// MaxBytesInUse, if positive, is a budget for the capacity of all live buffers.
	// TryGet and growth return [ErrBudget] rather than pass it. Get does not.
	// Idle memory is then kept to as much again.
	MaxBytesInUse int64

	// Direct puts buffers outside the Go heap, in mapped memory that the collector
	// does not count. Where there is no mmap it has no effect.
	//
	// The memory of a direct buffer that is forgotten is freed once the buffer is
	// unreachable, unless Bytes, Peek or Reserve has returned a slice of it. The
	// collector cannot see such slices, so that memory stays, as Stats.LostBytes
	// and in the budget.
	Direct bool

	// Unpooled frees each buffer's memory at its last Release.
	Unpooled bool

	pools  [sizeclass.Count]tiers.Pool[*storage]
	ledger quiet.Pointer[ledger]
}

var std Allocator

// Get returns an empty, pooled buffer with one reference and at least the given
// capacity. It panics if that is negative, or 2 GiB or more.
func Get(capacity int) *Buf { return std.Get(capacity) }

// Get is like the function [Get]. It also panics if the system refuses memory for
// a direct buffer.
func (a *Allocator) Get(capacity int) *Buf {
	s := a.cached(capacity)
	if s == nil {
		var err error
		if s, err = a.acquire(capacity, false); err != nil {
			panic(err)
		}
	}
	return s.state.open(s.memory[:0], false)
}

// TryGet is Get with an error in place of the panics, and within the budget. Without
// a budget it allocates whatever is asked for, up to 2 GiB.
func (a *Allocator) TryGet(capacity int) (*Buf, error) {
	s, err := a.acquire(capacity, true)
	if err != nil {
		return nil, err
	}
	return s.state.open(s.memory[:0], false), nil
}

// cached is Get's fast path: what acquire would return from the caller's private
// cache or its P's magazine, or nil.
func (a *Allocator) cached(n int) *storage {
	return rt.Inline(func() *storage {
		if uint(n) <= sizeclass.MaxSize && a.MaxBytesInUse == 0 {
			pool := &a.pools[sizeclass.Of(n)]
			s := pool.PopOr(func() rt.Quick { return rt.QuickID() }, func() *storage { //nolint:gocritic // only a literal is inlined
				return pool.TakeOr(true, func() *storage { return nil })
			})
			if s != nil {
				return s.claim()
			}
		}
		return nil
	})
}

// acquire returns storage for a new buffer of n bytes, with one share.
func (a *Allocator) acquire(n int, withinBudget bool) (*storage, error) {
	switch {
	case a.MaxPooledSize < 0 || a.MaxCachedBytes < 0 || a.MaxBytesInUse < 0:
		return nil, fmt.Errorf("%w: the Allocator has a negative limit", ErrRange)
	case n < 0:
		return nil, checkLength("capacity", n, maxCapacity)
	case n > maxCapacity:
		return nil, fmt.Errorf("%w: a capacity of %d, with a maximum of %d", ErrTooLarge, n, maxCapacity)
	}
	size, pool := a.fit(n)
	if books := a.books(); !withinBudget {
		books.budget.force(size)
	} else if _, ok := books.budget.charge(size, size, 0); !ok {
		return nil, books.budget.refusal(size)
	}
	return a.take(size, size, pool)
}

// fit returns the size of storage for n bytes, and its pool if it has one.
func (a *Allocator) fit(n int) (size int, pool *tiers.Pool[*storage]) {
	if a.Unpooled || n > min(cmp.Or(a.MaxPooledSize, defaultMaxPooled), sizeclass.MaxSize) {
		return a.unpooledSize(n), nil
	}
	class := sizeclass.Of(n)
	return sizeclass.Size(class), &a.pools[class]
}

func (a *Allocator) unpooledSize(n int) int {
	if a.direct() && n <= arena.MaxCut {
		return sizeclass.Size(sizeclass.Of(n))
	}
	return n
}

func (a *Allocator) direct() bool { return a.Direct && arena.Available }

// take returns storage of the given size with one share, from pool if that has any.
// The caller has charged its capacity to the budget, and an error refunds that.
func (a *Allocator) take(size, capacity int, pool *tiers.Pool[*storage]) (*storage, error) {
	if pool != nil {
		if s, ok := pool.Get(a.fillPolicy(new(tiers.Policy), size)); ok {
			a.books().budget.removeIdle(size)
			return s.claim(), nil
		}
	}
	s, err := a.newStorage(size, capacity, pool)
	if err != nil {
		a.books().budget.refund(capacity)
		return nil, err
	}
	return s.claim(), nil
}

// fillPolicy works in place, since copying a Policy that has just been built stalls the processor.
func (a *Allocator) fillPolicy(p *tiers.Policy, size int) *tiers.Policy {
	p.Private, p.Size, p.Unordered = true, int64(size), true
	p.Budget, p.Limit = &a.books().cached, cmp.Or(a.MaxCachedBytes, defaultMaxCached)
	return p
}

func (a *Allocator) books() *ledger {
	if a.ledger.Load() == nil {
		l := new(ledger)
		quiet.Store(&l.budget.limit, a.MaxBytesInUse)
		a.ledger.CompareAndSwap(nil, l)
	}
	return a.ledger.Load()
}
