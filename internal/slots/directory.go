package slots

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// The directory is split by hash into shards, which grow and shrink on their own. So the
// goroutine that crowds one moves a few thousand cells when a million are in use.
const (
	shardBits = 8
	shards    = 1 << shardBits
)

// directory finds a goroutine's Map by its rt.Key. Readers take no lock.
//
// Invariant: a cell's key never changes once set, and its map is stored before
// its key, so a reader that sees the key sees a map. Only a goroutine itself
// files a map under its key, and only retired maps are removed, so every edition
// of its shard that was published since a goroutine filed its map contains that map.
// Whatever else a reader finds under its key fails the check of Map.owner.
var directory [shards]quiet.Pointer[edition]

// registers guard the writes to each shard. They are apart from it, so that readers share
// no cache line with a lock.
var registers [shards]guarded[register]

// A register is the writers' record of a shard.
type register struct {
	keys int // cells with a key
	maps int // those of them that are not vacant
}

// filed is the number of maps in the directory.
var filed quiet.Int64

// vacant stands in for a map that is missing or was removed. It is always empty.
var vacant Map

// An edition is an open-addressed hash table of a fixed size.
type edition struct {
	cells []cell
	mask  uint64 // (len(cells)-1) * cellSize
}

// unused is the edition of every shard that has had no map yet. It has no room for one.
var unused = edition{cells: make([]cell, 1)}

type cell struct {
	key quiet.Uint64 // an rt.Key, or zero
	m   quiet.Pointer[Map]
}

const (
	cellSize = uint64(unsafe.Sizeof(cell{})) // 16 at both word sizes
	minCells = 8
)

func init() {
	vacant.reset()
	vacant.owner.Store(ownerRetired)
	for i := range directory {
		directory[i].Store(&unused)
	}
}

// A hash says where the search for a key starts.
type hash uint64

// hashOf multiplies by 2^64 over the golden ratio. The bits just below bit 32 then choose the shard,
// and those above it the cell. A factor of 32 bits would put twice as many g's away from their first cell.
func hashOf(k rt.Key) hash { return hash(k) * 0x9E3779B97F4A7C15 }

func (h hash) shard() uint32 { return uint32(h) >> (32 - shardBits) }

// offset returns the byte offset of the first cell to look at, before masking.
func (h hash) offset() uint64 { return uint64(h) >> 28 }

// cell returns the cell at a byte offset. The mask keeps the offset a multiple
// of cellSize, and inside cells.
func (e *edition) cell(at uint64) *cell {
	return (*cell)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(e.cells)), at&e.mask))
}

// probe returns k's cell, or else the empty cell where k belongs.
func (e *edition) probe(k rt.Key) (c *cell, found bool) {
	for at := hashOf(k).offset(); ; at += cellSize {
		c = e.cell(at)
		if key := rt.Key(c.key.Load()); key == k || key == 0 {
			return c, key == k
		}
	}
}

// An entry is a map and the key under which it is filed.
type entry struct {
	key rt.Key
	m   *Map
}

// entries returns the maps in e, in buf if that has room. It may miss one that is filed meanwhile.
func (e *edition) entries(buf []entry) []entry {
	buf, n := slices.Grow(buf[:0], len(e.cells))[:len(e.cells)], 0
	for i := range e.cells {
		c := &e.cells[i]
		// Whether a cell is in use cannot be predicted, so this has no branch on it.
		if buf[n] = (entry{rt.Key(c.key.Load()), c.m.Load()}); buf[n].key != 0 {
			n++
		}
	}
	return slices.DeleteFunc(buf[:n], func(e entry) bool { return e.m == &vacant })
}

// lookup returns the map that is filed under k, or vacant.
//
//go:noinline
func lookup(k rt.Key) *Map {
	if c, found := directory[hashOf(k).shard()].Load().probe(k); found {
		return c.m.Load()
	}
	return &vacant
}

// put files m in e, which has room, and reports whether k had no map.
func (r *register) put(e *edition, k rt.Key, m *Map) (added bool) {
	c, found := e.probe(k)
	if added = !found || c.m.Load() == &vacant; added {
		r.maps++
	}
	c.m.Store(m)
	if !found {
		c.key.Store(uint64(k))
		r.keys++
	}
	return added
}

// republish replaces a shard by an edition without vacant cells, which n maps fill by no more than half.
func (r *register) republish(shard uint32, n int) {
	size := 1 << bits.Len(uint(max(2*n, minCells)-1))
	next := quiet.New(edition{cells: make([]cell, size), mask: uint64(size-1) * cellSize})
	r.keys, r.maps = 0, 0
	cells := directory[shard].Load().cells
	for i := range cells {
		if m := cells[i].m.Load(); m != nil && m != &vacant {
			r.put(next, rt.Key(cells[i].key.Load()), m)
		}
	}
	directory[shard].Store(next)
}

// file enters the caller's new map, in place of any other under its key.
func file(k rt.Key, m *Map) {
	shard := hashOf(k).shard()
	r := registers[shard].lock()
	// Five eighths keeps probes short, and a goroutine's share of the cells
	// under the 64 bytes that its Map leaves of 256.
	e := directory[shard].Load()
	if _, found := e.probe(k); !found && r.keys >= len(e.cells)/8*5 {
		r.republish(shard, r.maps+1)
	}
	if r.put(directory[shard].Load(), k, m) {
		filed.Add(1)
	}
	registers[shard].unlock(&r)
	arm()
}

// unfile removes a retired map, unless another has replaced it.
func unfile(k rt.Key, m *Map) {
	shard := hashOf(k).shard()
	r := registers[shard].lock()
	defer registers[shard].unlock(&r)
	e := directory[shard].Load()
	if c, found := e.probe(k); found && c.m.Load() == m {
		c.m.Store(&vacant)
		r.maps--
		filed.Add(-1)
	}
	if len(e.cells) > minCells && r.maps < len(e.cells)/8 {
		r.republish(shard, r.maps)
	}
}
