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

// The explorer's threads have ids that the scenario cannot know beforehand, so the owner
// of the cache goes by a made-up one.
func TestExploreRevokingAPrivateCache(t *testing.T) {
	if !rt.Fast() {
		t.Skip("the fast paths need the id in g")
	}
	const owner = 1 << 40
	explore(t, 3, 3, true, func(r *run) []func() {
		policy := r.policy
		policy.Private, policy.Returns = 4, 2
		p := r.pool.open()
		p.table.Store(newTable[int]())
		r.pool.active.Store(&p.table.Load().active[0])
		p.table.Load().add(p, owner, policy.Private, &policy).push(1)
		use := func() {
			if v := r.pool.PopOr(owner, func() int { v, _ := r.pool.Get(owner, &policy); return v }); v != 0 {
				r.got = append(r.got, v)
			}
		}
		return []func(){
			func() {
				r.pool.PushOr(owner, 2, func() { r.pool.Put(owner, 2, &policy) })
				use()
				use()
			},
			func() { step.MoveTo(1); r.pool.Return(owner, &Link[int]{Value: 3}, &policy) },
			func() { r.age(); r.age() },
		}
	})
}

// Two goroutines return values to a cache whose owner takes them meanwhile, and gives one out
// that then comes back.
func TestExploreReturning(t *testing.T) {
	const limit = 2
	states, err := step.Explore(3, func() step.Scenario {
		c := &cache[*int]{limit: 8}
		c.returns.limit = limit
		var links [3]Link[*int]
		var accepted, taken [len(links)]int
		var out step.Pointer[Link[*int]]
		most := 0
		push := func(l *Link[*int]) {
			if l != nil && c.returns.push(l) {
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
