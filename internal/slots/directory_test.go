package slots

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

// A first Set moves the cells of one shard at most. The keys here are made up, so no sweep may see them.
func TestFilingMovesAFewThousandCellsAtMost(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const span, size = 8 << 10, 480 // g's lie in spans, with other memory between
	var start uint64
	n := testutil.Scale(1_000_000)
	for name, key := range map[string]func(i uint64) uint64{
		"ids":           func(i uint64) uint64 { return 1<<40 | i<<1 | 1 },
		"regular spans": func(i uint64) uint64 { return 1<<40 + i/17*16*span + i%17*size },
		"scattered spans": func(i uint64) uint64 {
			if i%17 == 0 {
				start += (1 + random.Uint64N(20)) * span
			}
			return 1<<40 + start + i%17*size
		},
	} {
		t.Run(name, func(t *testing.T) {
			reaping.Lock()
			defer reaping.Unlock()
			m, keys, worst := new(Map), make([]rt.Key, n), 0
			defer func() {
				for _, k := range keys {
					unfile(k, m)
				}
			}()
			for i := range keys {
				keys[i] = rt.Key(key(uint64(i)))
				shard := &directory[hashOf(keys[i]).shard()]
				before := shard.Load()
				if file(keys[i], m); shard.Load() != before {
					worst = max(worst, len(before.entries(nil)))
				}
			}
			require.LessOrEqual(t, worst, n/100)

			probes := 0
			for _, k := range keys {
				h := hashOf(k)
				for at := h.offset(); rt.Key(directory[h.shard()].Load().cell(at).key.Load()) != k; at += cellSize {
					probes++
				}
			}
			require.LessOrEqual(t, probes, 3*n)
			require.LessOrEqual(t, cells(), 4*n)
		})
	}
}
