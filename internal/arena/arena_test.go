//go:build linux

package arena

import (
	"bytes"
	"slices"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

type allocation struct {
	block  Block
	memory []byte
}

func fill(t require.TestingT, a *Arena, size int, with byte) allocation {
	block, memory, err := a.Alloc(size)
	require.NoError(t, err)
	require.Equal(t, []int{size, size}, []int{len(memory), cap(memory)})
	copy(memory, bytes.Repeat([]byte{with}, size))
	return allocation{block: block, memory: memory}
}

func bins(a *Arena) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.bins)
}

func address(p []byte) uintptr { return uintptr(unsafe.Pointer(&p[0])) }

func TestBlocksKeepTheirBytesAndOnlyTheirPagesAreHeld(t *testing.T) {
	testutil.Property(t, func(t *rapid.T) {
		var a Arena
		var live []allocation
		free := func(i int) {
			p := live[i].memory
			require.Equal(t, len(p), bytes.Count(p, p[:1]))
			require.NotZero(t, p[0])
			require.NoError(t, a.Free(live[i].block))
			live = slices.Delete(live, i, i+1)
		}
		for step := range 60 {
			if i := rapid.IntRange(-len(live), len(live)).Draw(t, "block"); i < 0 {
				free(-i - 1)
			} else {
				live = append(live, fill(t, &a, rapid.SampledFrom([]int{224, 1280, 5120, 10240, 16384}).Draw(t, "size"), byte(step+1)))
			}
			pages := make(map[uintptr]bool)
			for _, l := range live {
				for page := address(l.memory) / uintptr(pageSize); page*uintptr(pageSize) < address(l.memory)+uintptr(len(l.memory)); page++ {
					pages[page] = true
				}
			}
			require.EqualValues(t, len(pages)*pageSize, a.Held())
		}
		for len(live) > 0 {
			free(0)
		}
		require.Zero(t, a.Held())
		require.Zero(t, bins(&a))
	})
}

func TestAnIdlePageGoesBackToTheSystem(t *testing.T) {
	if testing.Short() {
		t.Skip("an emulator may ignore madvise")
	}
	var a Arena
	kept, freed := fill(t, &a, pageSize, 1), fill(t, &a, pageSize, 2)
	require.NoError(t, a.Free(freed.block))
	require.Equal(t, make([]byte, pageSize), freed.memory)
	require.NoError(t, a.Free(kept.block))
}

func TestManyBlocksTakeFewMappings(t *testing.T) {
	calls := make(map[string]int)
	a := Arena{fault: func(call string) error { calls[call]++; return nil }}
	var live []allocation
	for range 2000 {
		live = append(live, fill(t, &a, 224, 1))
	}
	for _, l := range live {
		require.NoError(t, a.Free(l.block))
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	require.Equal(t, []int{4, 4}, []int{calls["mmap"], calls["munmap"]})
}

func TestAFailedSystemCallIsAnErrorAndCountedTruly(t *testing.T) {
	var a Arena
	fail := func(calls ...string) {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.fault = func(call string) error {
			if slices.Contains(calls, call) {
				return syscall.ENOMEM
			}
			return nil
		}
	}
	fail("mmap")
	_, _, err := a.Alloc(64)
	require.ErrorIs(t, err, syscall.ENOMEM)
	require.Zero(t, a.Held())

	for _, size := range []int{pageSize, 2 * MaxCut} {
		fail("munmap", "madvise")
		require.ErrorIs(t, a.Free(fill(t, &a, size, 1).block), syscall.ENOMEM)
		require.EqualValues(t, size, a.Held())

		fail("mmap", "munmap") // what stayed is used again, and its pages can still go back
		require.ErrorIs(t, a.Free(fill(t, &a, size, 1).block), syscall.ENOMEM)
		require.Zero(t, a.Held())

		fail("mmap")
		require.NoError(t, a.Free(fill(t, &a, size, 1).block))
		require.Zero(t, bins(&a))
	}
}
