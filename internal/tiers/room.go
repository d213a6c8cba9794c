package tiers

import (
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/step"
)

// No other P or goroutine can reach the values in a magazine or a private cache, so the
// pool may have to make as many more. These bound that waste. Past 32 values, a trip to
// the depot is too rare to matter; past 256 KiB, using the values costs far more than it.
// The size is an estimate: see weight.
const (
	maxRoom      = 32
	maxRoomBytes = 256 << 10
)

// roomFor returns how many values like v fit in maxRoomBytes, and at least one.
func roomFor[T any](v T, policy *Policy) int {
	size := policy.Size
	if policy.Object != nil {
		size = weight(policy.Object(v))
	} else if size == 0 {
		size = weight(v)
	}
	return int(max(maxRoomBytes/max(size, 1), 1))
}

// nextRoom returns what a magazine should grow to. The first value that it is shown settles
// how far those of g may grow. The caller must own v.
func (g *generation[T]) nextRoom(room int, v T, policy *Policy) int {
	if g.maxRoom.Load() == 0 {
		g.maxRoom.Store(int32(min(roomFor(v, policy), maxRoom)))
	}
	return min(max(2*room, g.lastRoom, 1), int(g.maxRoom.Load()))
}

// grow takes P own's magazine in g from one room to another, if the limits allow and the
// caller is still on that P.
func (p *core[T]) grow(g *generation[T], own, room, to int, policy *Policy) {
	more := to - room
	if more <= 0 || policy.Uncached || !policy.affords(more) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s := g.shard(own)
	s.depot.mu.Lock()
	defer s.depot.mu.Unlock()
	if p.current.Load() != g || s.magazine.room != room || s.space(policy) < more {
		return
	}
	m := g.pinAt(own)
	if m == nil {
		return
	}
	defer step.Unpin()
	if p.magazines.charge(policy, room, more) {
		m.resize(to)
		p.largest = max(p.largest, uint8(to))
	}
}

// affords reports whether the budget would bear room for n more values now.
func (policy *Policy) affords(n int) bool {
	return policy.Budget == nil || policy.Size*int64(n) <= policy.Limit-policy.Budget.Load()
}

// An account is what some magazines, or a private cache, have added to a budget and to totalCaches.
type account struct {
	budget *atomic.Int64
	amount int64
	caches int64
}

// charge pays for adding more room to a cache, unless that would pass the policy's limit.
// A cache counts from when it first has room.
func (a *account) charge(policy *Policy, room, more int) bool {
	amount := policy.Size * int64(more)
	for paid := policy.Budget == nil; !paid; {
		used := policy.Budget.Load()
		if amount > policy.Limit-used {
			return false
		}
		paid = policy.Budget.CompareAndSwap(used, used+amount)
	}
	if a.budget, a.amount = policy.Budget, a.amount+amount; room == 0 {
		a.caches++
		totalCaches.Add(1)
	}
	return true
}

func (a *account) refund() {
	if a.budget != nil {
		a.budget.Add(-a.amount)
	}
	if a.caches > 0 {
		totalCaches.Add(-a.caches)
	}
	*a = account{}
}

var totalCaches atomic.Int64

// Caches returns the number of private caches and magazines in all pools.
func Caches() int { return int(totalCaches.Load()) }

// Caches returns the number of private caches and magazines in the pool.
func (pool *Pool[T]) Caches() int {
	p := pool.core.Load()
	if p == nil {
		return 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return int(p.magazines.caches) + p.table.Load().len()
}
