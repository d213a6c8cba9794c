package refbuf_test

import (
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/refbuf"
)

// countError returns what fn panics with.
func countError(fn func()) (err *refbuf.CountError) {
	defer func() { err, _ = recover().(*refbuf.CountError) }()
	fn()
	return nil
}

func TestIllegalStepsLeaveTheCount(t *testing.T) {
	for message, c := range map[string]struct {
		count int
		step  func(*refbuf.Counter)
	}{
		"retain by 1 at a reference count of 0: already released":   {0, (*refbuf.Counter).Retain},
		"retain by 2 at a reference count of 0":                     {0, func(c *refbuf.Counter) { c.RetainN(2) }},
		"release by 1 at a reference count of 0":                    {0, func(c *refbuf.Counter) { c.Release() }},
		"release by 3 at a reference count of 2: more than is held": {2, func(c *refbuf.Counter) { c.ReleaseN(3) }},
		"release by -1 at a reference count of 2: the step must":    {2, func(c *refbuf.Counter) { c.ReleaseN(-1) }},
		"retain by 0 at a reference count of 1: the step must":      {1, func(c *refbuf.Counter) { c.RetainN(0) }},
		"count of 1: the count would overflow":                      {1, func(c *refbuf.Counter) { c.RetainN(math.MaxInt) }},
		"count of 2147483647: the count would overflow":             {math.MaxInt32, (*refbuf.Counter).Retain},
		"retain by 1 at a reference count of 2147483647":            {math.MaxInt32, func(c *refbuf.Counter) { c.TryRetain() }},
	} {
		var counter refbuf.Counter
		if c.count > 1 {
			counter.RetainN(c.count - 1)
		} else if c.count == 0 {
			counter.Release()
		}
		err := countError(func() { c.step(&counter) })
		require.ErrorContains(t, err, message)
		require.Equal(t, c.count == 0, errors.Is(err, refbuf.ErrReleased))
		require.Equal(t, []int{c.count, c.count}, []int{err.Count, counter.RefCount()})
		require.True(t, c.count == 0 || counter.ReleaseN(c.count))
		require.False(t, counter.TryRetain())
	}
}

func TestRacesOnTheLastReference(t *testing.T) {
	tries := 10_000
	if testing.Short() {
		tries = 200
	}
	for range tries {
		var c refbuf.Counter
		var released, revived atomic.Int32
		testutil.Parallel(4, func(int) {
			if countError(func() { c.Release() }) == nil {
				released.Add(1)
			}
		})
		testutil.Parallel(4, func(int) {
			if countError(c.Retain) == nil || c.RefCount() != 0 {
				revived.Add(1)
			}
		})
		require.Equal(t, []int32{1, 0}, []int32{released.Load(), revived.Load()})
	}
}

func TestEachReleaseComesBeforeTheLast(t *testing.T) {
	one, many := (*refbuf.Counter).Release, func(c *refbuf.Counter) bool { return c.ReleaseN(1) }
	require.Empty(t, testutil.RaceReports(t, func() {
		for _, last := range []func(*refbuf.Counter) bool{one, many} {
			var c refbuf.Counter
			var fields [2]int
			c.RetainN(2)
			testutil.InTurn(
				func() { fields[0]++; one(&c) },
				func() { fields[1]++; many(&c) },
				func() { last(&c); fields[0] += fields[1] },
			)
		}
	}))
}

// This is copy-on-write: whoever finds that it has the only reference writes in place.
func TestEachReleaseComesBeforeACountOfOne(t *testing.T) {
	require.Empty(t, testutil.RaceReports(t, func() {
		b := refbuf.Wrap([]byte("a")).Retain()
		var seen byte
		testutil.InTurn(
			func() { seen = b.Bytes()[0]; b.Release() },
			func() {
				if b.RefCount() == 1 {
					b.Bytes()[0] = seen + 1
				}
			},
		)
	}))
}
