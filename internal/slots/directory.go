package slots

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// directory finds a goroutine's Map by its rt.Key. Readers take no lock.
//
// Invariant: a cell's key never changes once set, and its map is stored before
// its key, so a reader that sees the key sees a map. Only a goroutine itself
// files a map under its key, and only retired maps are removed, so every
// edition published since a goroutine filed its map contains that map.
// Whatever else a reader finds under its key fails the check of Map.owner.
var directory atomic.Pointer[edition]

// filing guards all writes to the directory.
var filing struct {
	sync.Mutex
	keys int // cells with a key
	maps int // those of them that are not vacant

	// order has every map that Reap has yet to take. It is in the order of allocation,
	// in which a walk over the maps and their g's is several times faster than by hash.
	order []*Map
}

// vacant stands in for a map that is missing or was removed. It is always empty.
var vacant Map

// minCells is the size of the smallest directory, one kilobyte.
const minCells = 64

// An edition is an open-addressed hash table of a fixed size.
type edition struct {
	cells []cell
	mask  uint64 // (len(cells)-1) * cellSize
}

type cell struct {
	key atomic.Uint64 // an rt.Key, or zero
	m   atomic.Pointer[Map]
}

const cellSize = uint64(unsafe.Sizeof(cell{})) // 16 at both word sizes

func init() {
	vacant.reset()
	vacant.owner.Store(ownerRetired)
	directory.Store(newEdition(0))
}

// newEdition returns an edition that n maps fill by no more than half.
func newEdition(n int) *edition {
	size := 1 << bits.Len(uint(max(2*n, minCells)-1))
	return &edition{cells: make([]cell, size), mask: uint64(size-1) * cellSize}
}

// hash returns the byte offset at which the search for k starts, before masking.
func hash(k rt.Key) uint64 { return uint64(k) * 0x9E3779B97F4A7C15 >> 28 }

// cell returns the cell at a byte offset. The mask keeps the offset a multiple
// of cellSize, and inside cells.
func (e *edition) cell(at uint64) *cell {
	return (*cell)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(e.cells)), at&e.mask))
}

// probe returns k's cell, or else the empty cell where k belongs.
func (e *edition) probe(k rt.Key) (c *cell, found bool) {
	for at := hash(k); ; at += cellSize {
		c = e.cell(at)
		if key := rt.Key(c.key.Load()); key == k || key == 0 {
			return c, key == k
		}
	}
}

// lookup returns the map that is filed under k, or vacant.
//
//go:noinline
func lookup(k rt.Key) *Map {
	if c, found := directory.Load().probe(k); found {
		return c.m.Load()
	}
	return &vacant
}

// put files m under its key. The caller holds the lock.
func (e *edition) put(m *Map) {
	c, found := e.probe(m.key)
	if !found || c.m.Load() == &vacant {
		filing.maps++
	}
	c.m.Store(m)
	if !found {
		c.key.Store(uint64(m.key))
		filing.keys++
	}
}

// republish replaces the directory by one without vacant cells, sized for the
// maps that remain. The caller holds the lock.
func republish() {
	next := newEdition(filing.maps)
	filing.keys, filing.maps = 0, 0
	cells := directory.Load().cells
	for i := range cells {
		if m := cells[i].m.Load(); m != nil && m != &vacant {
			next.put(m)
		}
	}
	directory.Store(next)
}

// file enters the caller's new map.
func file(m *Map) {
	filing.Lock()
	e := directory.Load()
	e.put(m)
	filing.order = append(filing.order, m)
	// Five eighths keeps probes short, and a goroutine's share of the cells and of order
	// under the 64 bytes that its Map leaves of 256.
	crowded := filing.keys > len(e.cells)/8*5
	if crowded {
		republish()
	}
	many := filing.maps >= backlog
	filing.Unlock()
	// On the portable path no map is reused, so growth may be all dead weight.
	OnWork(crowded && many && !rt.Fast())
}

// unfile removes the maps at the given places in order.
func unfile(places []int) {
	filing.Lock()
	defer filing.Unlock()
	e := directory.Load()
	for _, i := range places {
		m := filing.order[i]
		filing.order[i] = nil
		if c, found := e.probe(m.key); found && c.m.Load() == m { // or it has been replaced
			c.m.Store(&vacant)
			filing.maps--
		}
	}
	filing.order = slices.DeleteFunc(filing.order, func(m *Map) bool { return m == nil })
	if len(filing.order) < cap(filing.order)/2 {
		filing.order = slices.Clone(filing.order)
	}
	if len(e.cells) > minCells && filing.maps < len(e.cells)/8 {
		republish()
	}
}
