package slots

import (
	"math/bits"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// directory finds a goroutine's Map by its rt.Key. Readers take no lock.
//
// Invariant: a cell's key never changes once set, and its map is stored before
// its key, so a reader that sees the key sees a map. Only a goroutine itself
// files a map under its key, and only retired maps are removed, so every
// edition published since a goroutine filed its map contains that map.
// Whatever else a reader finds under its key fails the check of Map.owner.
var directory quiet.Pointer[edition]

// filing guards all writes to the directory.
var filing guarded[register]

// A register is the writers' record of the directory.
type register struct {
	keys int // cells with a key
	maps int // those of them that are not vacant

	// order has every map that reap has yet to take. It is in the order of allocation,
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
	key quiet.Uint64 // an rt.Key, or zero
	m   quiet.Pointer[Map]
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
	return quiet.New(edition{cells: make([]cell, size), mask: uint64(size-1) * cellSize})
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

// put files m in e, under its key.
func (r *register) put(e *edition, m *Map) {
	c, found := e.probe(m.key)
	if !found || c.m.Load() == &vacant {
		r.maps++
	}
	c.m.Store(m)
	if !found {
		c.key.Store(uint64(m.key))
		r.keys++
	}
}

// republish replaces the directory by one without vacant cells, sized for the
// maps that remain.
func (r *register) republish() {
	next := newEdition(r.maps)
	r.keys, r.maps = 0, 0
	cells := directory.Load().cells
	for i := range cells {
		if m := cells[i].m.Load(); m != nil && m != &vacant {
			r.put(next, m)
		}
	}
	directory.Store(next)
}

// file enters the caller's new map.
func file(m *Map) {
	r := filing.lock()
	e := directory.Load()
	r.put(e, m)
	r.order = quiet.Append(r.order, m)
	// Five eighths keeps probes short, and a goroutine's share of the cells and of order
	// under the 64 bytes that its Map leaves of 256.
	crowded := r.keys > len(e.cells)/8*5
	if crowded {
		r.republish()
	}
	filing.unlock(&r)
	arm()
	// On the portable path no map is reused, so growth may be all dead weight.
	if crowded && r.maps >= backlog && !rt.Fast() {
		sweepSoon()
	}
}

// filed returns the maps that reap has yet to take. Only unfile changes the result.
func filed() []*Map {
	r := filing.lock()
	defer filing.unlock(&r)
	return r.order
}

// unfile removes the maps at the given places in order.
func unfile(places []int) {
	r := filing.lock()
	defer filing.unlock(&r)
	e := directory.Load()
	for _, i := range places {
		m := r.order[i]
		quiet.Store(&r.order[i], nil)
		if c, found := e.probe(m.key); found && c.m.Load() == m { // or it has been replaced
			c.m.Store(&vacant)
			r.maps--
		}
	}
	kept := r.order[:0]
	if n := len(r.order) - len(places); n < cap(r.order)/2 {
		kept = make([]*Map, 0, n)
	}
	for i, m := range r.order {
		if m != nil {
			quiet.Store(&r.order[i], nil)
			kept = quiet.Append(kept, m)
		}
	}
	r.order = kept
	if len(e.cells) > minCells && r.maps < len(e.cells)/8 {
		r.republish()
	}
}
