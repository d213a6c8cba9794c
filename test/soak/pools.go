package main

import (
	"bytes"
	"math/rand/v2"
	"time"

	"github.com/fastlocal-go/fastlocal/recycler"
)

// A resourceful object holds a token, which its eviction releases.
type resourceful struct {
	object
	token *token
}

func evictingPool(maxIdle int, keepFor time.Duration) *recycler.Typed[*resourceful] {
	return &recycler.Typed[*resourceful]{
		New:     func() *resourceful { return &resourceful{token: newToken()} },
		OnEvict: func(r *resourceful) { r.claim(); releaseToken(r.token) },
		MaxIdle: maxIdle,
		KeepFor: keepFor,
	}
}

// Nothing clears these at the end of a phase: age alone must evict what is left.
var evicting = []*recycler.Typed[*resourceful]{evictingPool(0, 0), evictingPool(8, 0), evictingPool(0, 5*time.Millisecond)}

// evictions drops values in each way: by the limit, by age, by Clear and with their pool.
func evictions(random *rand.Rand) {
	pool := evicting[random.IntN(len(evicting))]
	if random.IntN(8) == 0 {
		pool = evictingPool(random.IntN(3), 0)
	}
	for range random.IntN(20) {
		r := pool.Get()
		r.claim()
		pass(func() {
			r.owned.Store(false)
			pool.Put(r)
		})
	}
	if random.IntN(16) == 0 {
		pool.Clear()
	}
}

var slicePool recycler.Bytes

func pooledSlices(random *rand.Rand) {
	n, mark := random.IntN(1<<random.IntN(17)), []byte{byte(1 + random.IntN(255))}
	p := slicePool.Get(n)
	if len(*p) != n || bytes.Count((*p)[:cap(*p)], []byte{0}) != cap(*p) {
		fail("a slice shows another's bytes")
	}
	*p = append((*p)[:0], bytes.Repeat(mark, n+random.IntN(100))...) // which may grow it
	pass(func() {
		if bytes.Count(*p, mark) != len(*p) {
			fail("a slice has two owners")
		}
		slicePool.Put(p)
	})
}
