package main

import (
	"errors"
	"math"

	"github.com/fastlocal-go/fastlocal/refbuf"
)

// queue keeps 4 MiB in a buffer, and passes 64 bytes through it.
func queue(a *refbuf.Allocator, limit int) func(int) {
	const size, step = 4 << 20, 64
	b, payload := a.Get(size), make([]byte, step)
	must(b.Write(make([]byte, size)))
	must(0, b.SetMaxCap(limit))
	return repeat(func() int {
		must(0, b.Skip(step))
		return must(b.Write(payload))
	})
}

func fullQueues() ([]contender, func()) {
	return []contender{
		{name: "at its maximum", run: queue(new(refbuf.Allocator), 4<<20), least: 1 << 18},
		{name: "at its budget", run: queue(&refbuf.Allocator{MaxBytesInUse: 4 << 20}, math.MaxInt32), least: 1 << 18},
		{name: "no limit", run: queue(new(refbuf.Allocator), math.MaxInt32), least: 1 << 18},
	}, nil
}

func compositeQueues() ([]contender, func()) {
	payload := make([]byte, 64)
	holding := func(parts int) func(int) {
		c := refbuf.NewComposite()
		for range parts {
			must(0, c.Add(refbuf.Wrap(payload)))
		}
		return repeat(func() int {
			must(0, errors.Join(c.Skip(len(payload)), c.Add(refbuf.Wrap(payload))))
			return c.Len()
		})
	}
	return []contender{{name: "100,000 parts", run: holding(100_000), least: 200_000}, {name: "1,000 parts", run: holding(1000)}}, nil
}
