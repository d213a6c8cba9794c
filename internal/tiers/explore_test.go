//go:build fastlocal_explore

package tiers

import (
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A run is one pool, and the account of its values.
type run struct {
	pool   Pool[int]
	budget atomic.Int64
	policy Policy
	got    []int
}

func (r *run) get(p int) {
	step.MoveTo(p)
	if v := get(&r.pool, &r.policy); v != 0 {
		r.got = append(r.got, v)
	}
}

func (r *run) put(p, v int) {
	step.MoveTo(p)
	put(&r.pool, v, &r.policy)
}

func (r *run) age() { r.pool.core.Load().Age() }

// check empties the pool from both Ps. Each of the values from 1 to n must have come out
// once, or where the scenario may lose some, at most once.
func (r *run) check(n int, mayLose bool) error {
	for i := range 2 * (n + 1) {
		r.get(i / (n + 1))
	}
	slices.Sort(r.got)
	if distinct := len(slices.Compact(slices.Clone(r.got))); distinct != len(r.got) || distinct > n || !mayLose && distinct < n {
		return fmt.Errorf("of %d values, %v came out", n, r.got)
	}
	if r.pool.Clear(); r.budget.Load() != 0 || r.pool.Caches() != 0 {
		return fmt.Errorf("a cleared pool has %d caches, and owes %d", r.pool.Caches(), r.budget.Load())
	}
	return nil
}

func explore(t *testing.T, preemptions, values int, mayLose bool, build func(r *run) []func()) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	testutil.NoGC(t)     // the scenario does the ageing itself
	defer testutil.GC(1) // so that no pool is left to be aged during the next exploration
	states, err := step.Explore(preemptions, func() step.Scenario {
		r := new(run)
		r.policy = Policy{Size: 1, Budget: &r.budget, Limit: 8}
		return step.Scenario{Threads: build(r), Check: func() error { return r.check(values, mayLose) }}
	})
	require.NoError(t, err)
	require.Greater(t, states, 100)
	t.Log(states, "states")
}

func TestExploreTheFirstValue(t *testing.T) {
	explore(t, 2, 2, false, func(r *run) []func() {
		return []func(){func() { r.put(0, 1); r.get(0) }, func() { r.put(1, 2) }, func() { r.get(1) }}
	})
}

// fill leaves the values from 1 to n in the pool, with a magazine of two on P 0.
func (r *run) fill(n int) {
	hold(&r.pool, 2, 10, &r.policy)
	get(&r.pool, &r.policy)
	get(&r.pool, &r.policy)
	for v := range n {
		r.put(0, v+1)
	}
}

func TestExploreTradingWithTheDepot(t *testing.T) {
	explore(t, 2, 4, false, func(r *run) []func() {
		r.fill(3)
		return []func(){func() { r.put(0, 4) }, func() { r.get(0); r.get(0); r.get(0) }, func() { r.get(1) }}
	})
}

func TestExploreAgeingDuringUse(t *testing.T) {
	explore(t, 2, 4, false, func(r *run) []func() {
		r.fill(3)
		return []func(){func() { r.get(0); r.put(0, 4) }, func() { r.get(1) }, r.age}
	})
}

// admit gives the caller a private cache that holds v. Its lease is in no slot, or the cleaner
// would run beside the explorer.
func (r *run) admit(v int) *cache[int] {
	p := r.pool.core.Load()
	c := p.table.Load().add(p, 4, 2, &r.policy)
	c.push(v)
	return c
}

// withCaches prepares r for private caches. The threads' ids differ from one schedule to
// the next, so the table has a single entry for all of them.
func (r *run) withCaches(t *testing.T) {
	mask := entryMask
	t.Cleanup(func() { entryMask = mask })
	entryMask = 0
	r.policy.Private, r.policy.Returns = true, 2
	r.pool.core.Store(new(core[int]))
	table := newTable[int]()
	if r.pool.core.Load().table.Store(table); rt.Fast() {
		r.pool.active.Store(&table.active[0])
	}
}

func TestExploreRevokingAPrivateCache(t *testing.T) {
	explore(t, 2, 3, true, func(r *run) []func() {
		r.withCaches(t)
		return []func(){func() {
			owner := r.admit(1).owner
			step.Go(func() { step.MoveTo(1); r.pool.Return(owner, &Link[int]{Value: 3}, &r.policy) })
			step.Go(func() { r.age(); r.age() })
			r.put(0, 2)
			r.get(0)
			r.get(0)
		}}
	})
}

// The cleaner and a sample may both find that the owner has ended.
func TestExploreEndingACacheTwice(t *testing.T) {
	explore(t, 2, 1, false, func(r *run) []func() {
		r.withCaches(t)
		return []func(){func() {
			c := r.admit(1)
			step.Go(func() { r.get(1) })
			step.Go(c.lease.end)
			c.lease.end()
		}}
	})
}

func TestExploreClearingWhileACacheIsShared(t *testing.T) {
	for _, share := range []func(*cache[int]){
		func(c *cache[int]) { c.lease.end() },
		func(c *cache[int]) { c.settle(true) },
	} {
		explore(t, 3, 0, false, func(r *run) []func() {
			r.withCaches(t)
			return []func(){func() {
				c := r.admit(1)
				step.Go(func() { step.MoveTo(1); r.pool.Clear() })
				step.Go(r.age)
				share(c)
			}}
		})
	}
}

// Two goroutines return values to a cache whose owner takes them meanwhile, and gives one out
// that then comes back.
func TestExploreReturning(t *testing.T) {
	const limit = 2
	states, err := step.Explore(3, func() step.Scenario {
		c := &cache[*int]{limit: 8}
		var links [3]Link[*int]
		var accepted, taken [len(links)]int
		var out step.Pointer[Link[*int]]
		most := 0
		push := func(l *Link[*int]) {
			if l != nil && c.returns.push(l, limit) {
				accepted[*l.Value]++
				waiting := 0
				for l := c.returns.head.Load(); l != nil; l = l.next {
					waiting++
				}
				most = max(most, waiting)
			}
		}
		pop := func() bool {
			v, ok := c.pop()
			if ok {
				taken[*v]++
				out.Store(&links[*v])
			}
			return ok
		}
		for i := range links {
			links[i].Value = &i
		}
		return step.Scenario{
			Threads: []func(){
				func() { push(&links[0]); push(&links[1]) },
				func() { push(&links[2]); push(out.Swap(nil)) },
				func() { pop(); pop() },
			},
			Check: func() error {
				for pop() {
				}
				if accepted != taken || most > limit || c.returns.waiting.Load() != 0 {
					return fmt.Errorf("accepted %v, taken %v, %d waited at once, %d still counted", accepted, taken, most, c.returns.waiting.Load())
				}
				return nil
			},
		}
	})
	require.NoError(t, err)
	require.Greater(t, states, 100)
}
