package tiers

import (
	"bytes"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// still stops collections, and keeps the test on one P.
func still(t *testing.T) {
	if Locked {
		t.Skip("needs the three tiers")
	}
	testutil.NoGC(t)
	procs := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(procs) })
}

// get and put go through every path, as callers do. Zero stands for no value.
func get(p *Pool[int], policy *Policy) int {
	shared := func() int { return p.TakeOr(policy.Private, func() int { v, _ := p.Get(policy); return v }) }
	if !policy.Private {
		return shared()
	}
	return p.PopOr(rt.QuickID, shared)
}

func put(p *Pool[int], v int, policy *Policy) (kept bool) {
	kept = true
	shared := func() { p.GiveOr(v, func() { kept = p.Put(v, policy) }) }
	if policy.Private {
		p.PushOr(rt.QuickID, v, shared)
	} else {
		shared()
	}
	return kept
}

// hold gets n values and puts them back, so many times.
func hold(p *Pool[int], n, times int, policy *Policy) {
	for range times {
		for range n {
			get(p, policy)
		}
		for range n {
			put(p, 1, policy)
		}
	}
}

func room(p *Pool[int]) int { return p.core.Load().current.Load().shard(0).magazine.room }

func age(p *Pool[int]) {
	if c := p.core.Load(); c != nil {
		c.Age()
	}
}

// Between two ageings the pool is a set: it loses nothing that it kept, and makes nothing up.
func TestThePoolIsASetWithinItsLimits(t *testing.T) {
	still(t)
	testutil.Property(t, func(t *rapid.T) {
		var (
			p      Pool[int]
			budget atomic.Int64
			next   int
		)
		policy := &Policy{
			Private: rapid.Bool().Draw(t, "private"),
			Shared:  rapid.SampledFrom([]int{0, 1, 5, 40}).Draw(t, "shared"),
			Size:    10, Budget: &budget, Limit: rapid.SampledFrom([]int64{0, 50, 1000}).Draw(t, "limit"),
		}
		idle, old := map[int]bool{}, map[int]bool{}
		take := func() {
			v := get(&p, policy)
			require.True(t, idle[v] || old[v] || v == 0 && len(idle) == 0, "got %d from %v", v, idle)
			delete(idle, v)
			delete(old, v)
		}
		give := func() {
			if next++; put(&p, next, policy) {
				idle[next] = true
			} else {
				require.Positive(t, policy.Shared, "only a limit drops a value")
			}
		}
		for range 12 {
			n, times := rapid.IntRange(0, 40).Draw(t, "n"), rapid.IntRange(1, 20).Draw(t, "times")
			switch rapid.IntRange(0, 5).Draw(t, "step") {
			case 0:
				age(&p)
				for v := range idle {
					old[v] = true
				}
				clear(idle)
			case 1:
				for range n {
					give()
				}
			default:
				for i := range 2 * n * times {
					[]func(){take, give}[i/n%2]()
				}
			}
			require.LessOrEqual(t, budget.Load(), policy.Limit)
			if policy.Shared > 0 {
				require.LessOrEqual(t, len(idle), 2*policy.Shared, "in the shared tier and a cache")
			}
		}
		p.Clear()
		require.Zero(t, budget.Load())
		require.Zero(t, p.Caches())
		require.Zero(t, get(&p, policy))
	})
}

func TestAMagazineGrowsOnlyAsFarAsItHelps(t *testing.T) {
	still(t)
	for name, c := range map[string]struct {
		policy         Policy
		n, times, want int
	}{
		"one at a time":            {n: 1, times: 1000, want: 1},
		"three at a time":          {n: 3, times: 1000, want: 4},
		"many at a time":           {n: 100, times: 100, want: maxRoom},
		"one long run each way":    {n: 1000, times: 2, want: 1},
		"values of 100 KiB":        {policy: Policy{Size: 100 << 10}, n: 8, times: 100, want: 2},
		"values of 1 MiB":          {policy: Policy{Size: 1 << 20}, n: 8, times: 100, want: 1},
		"a budget":                 {policy: Policy{Size: 10, Budget: new(atomic.Int64), Limit: 79}, n: 8, times: 100, want: 4},
		"a policy without a cache": {policy: Policy{Uncached: true}, n: 8, times: 100, want: 0},
	} {
		var p Pool[int]
		hold(&p, c.n, c.times, &c.policy)
		require.Equal(t, c.want, room(&p), name)
	}
}

func TestAValueOutlivesAChangeOfGOMAXPROCS(t *testing.T) {
	still(t)
	var p Pool[int]
	hold(&p, 4, 100, &Policy{})
	c := p.core.Load()
	c.mu.Lock()
	c.generationFor(5) // as a goroutine on a new P would
	c.mu.Unlock()
	require.Len(t, c.current.Load().shards, 6)
	require.Zero(t, p.Caches())
	for _, want := range []int{1, 1, 1, 1, 0} {
		require.Equal(t, want, get(&p, &Policy{}))
	}
}

func TestOldValuesAreNotRenewedByUsingOne(t *testing.T) {
	still(t)
	var p Pool[int]
	hold(&p, 100, 100, &Policy{})
	for range 2 {
		age(&p)
		hold(&p, 1, 100, &Policy{})
	}
	require.Equal(t, []int{1, 0}, []int{get(&p, &Policy{}), get(&p, &Policy{})})
}

func TestWeight(t *testing.T) {
	type large [1 << 20]byte
	type holder struct {
		_, some *large
		inner   struct{ list []int64 }
	}
	h := &holder{some: new(large)}
	h.inner.list = make([]int64, 0, 1<<17)
	for want, values := range map[int64][]any{
		0:       {nil, (*large)(nil), 1, new(holder), struct{}{}},
		1 << 20: {new(large), make([]byte, 0, 1<<20), new(make([]byte, 1<<20)), bytes.NewBuffer(make([]byte, 1<<20))},
		2 << 20: {h, *h},
	} {
		for _, v := range values {
			require.InDelta(t, want, weight(v), 64, "%T", v)
		}
	}
}

func TestAMagazineRegainsItsSizeIfItIsStillNeeded(t *testing.T) {
	still(t)
	var p Pool[int]
	hold(&p, 30, 100, &Policy{})
	age(&p)
	hold(&p, 30, 2, &Policy{})
	require.Equal(t, maxRoom, room(&p))

	for _, n := range []int{1, 30} {
		age(&p)
		hold(&p, n, 2, &Policy{})
		require.Equal(t, 1, room(&p))
	}
}

func TestOnlyGettingAndGivingBackEarnsACache(t *testing.T) {
	still(t)
	policy := &Policy{Private: true}
	for name, c := range map[string]struct {
		use  func(*Pool[int])
		want bool
	}{
		"one at a time":  {func(p *Pool[int]) { hold(p, 1, Busy+1, policy) }, true},
		"many at a time": {func(p *Pool[int]) { hold(p, 100, Busy/100+2, policy) }, true},
		"too few times":  {func(p *Pool[int]) { hold(p, 1, Busy/2, policy) }, false},
		"many once":      {func(p *Pool[int]) { put(p, 1, policy); hold(p, 10*Busy, 1, policy) }, false},
		"each goroutine a few": {func(p *Pool[int]) {
			for range Busy {
				testutil.Do(func() { hold(p, 2, 2, policy) })
			}
		}, false},
		"another gives back": {func(p *Pool[int]) {
			for range 2 * Busy {
				get(p, policy)
				testutil.Do(func() { put(p, 1, policy) })
			}
		}, false},
	} {
		var p Pool[int]
		c.use(&p)
		require.Equal(t, c.want, p.core.Load().table.Load() != nil, name)
	}
}

func TestAPoolWhoseCachesHaveEndedAsksForNoID(t *testing.T) {
	still(t)
	if !rt.Fast() || rt.Race {
		t.Skip("only the cleaner finds a plain goroutine's cache")
	}
	var p Pool[int]
	policy := &Policy{Private: true}
	asks := func() (asked bool) {
		p.PopOr(func() rt.Quick { asked = true; return 0 }, func() int { return 0 })
		return asked
	}
	testutil.Plain(func() {
		hold(&p, 1, 2*Busy, policy)
		get(&p, policy)
		put(&p, 7, policy)
	})
	require.True(t, asks())
	put(&p, 1, policy)
	poor := &Policy{Private: true, Size: 1, Budget: new(atomic.Int64)} // it earns no cache
	for range sampleEvery * maxEntries / entriesPerCache {
		put(&p, get(&p, poor), poor)
	}
	require.False(t, asks())
	require.ElementsMatch(t, []int{1, 7}, []int{get(&p, policy), get(&p, policy)})
}
