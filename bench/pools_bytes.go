package main

import (
	"github.com/bytedance/gopkg/lang/mcache"
	"google.golang.org/grpc/mem"

	"github.com/fastlocal-go/fastlocal/recycler"
)

// bytesGroup gets and puts slices of each of the sizes in turn.
func bytesGroup(label string, sizes ...int) group {
	const ours, dirty, byGRPCPool, byMcache = "Bytes", "Bytes with NoZero", "grpc's default pool", "mcache, which does not clear"
	cycle := func(pool mem.BufferPool) func(int) {
		return func(n int) {
			sum := 0
			for i := 0; i < n; i += len(sizes) {
				for _, size := range sizes {
					b := pool.Get(size)
					sum += len(*b)
					pool.Put(b)
				}
			}
			keep(sum)
		}
	}
	return group{
		section: "Pools", name: "Byte slices of " + label,
		setUp: fixed(
			contender{name: ours, run: cycle(new(recycler.Bytes))},
			contender{name: dirty, run: cycle(&recycler.Bytes{NoZero: true})},
			contender{name: byGRPCPool, run: cycle(mem.DefaultBufferPool())},
			contender{name: byMcache, run: func(n int) {
				sum := 0
				for i := 0; i < n; i += len(sizes) {
					for _, size := range sizes {
						b := mcache.Malloc(size)
						sum += len(b)
						mcache.Free(b)
					}
				}
				keep(sum)
			}},
		),
		compare: []comparison{{ours: ours, peer: byGRPCPool, target: target{speed: 1}}, {ours: dirty, peer: byMcache}},
	}
}

func bytesGroups() []group {
	// The first two are sizes of grpc's own classes, where it clears no more than is asked for.
	return []group{bytesGroup("256 B", 256), bytesGroup("16 KiB", 16<<10), bytesGroup("100 B to 40 KB", 100, 700, 1500, 5000, 12_000, 40_000)}
}
