package slots

import (
	"math/bits"
	"slices"
	"unsafe"
)

// inlineSlots is the size of a table that has not grown.
const inlineSlots = 4

// A Table is a set of slots, used by one goroutine at a time.
//
// A variable's home is the slot at its position modulo the table's size. If
// that is taken, it is in the next free one. The size is a power of two that
// follows the number of values, not the highest index: a grown table is between
// an eighth and three quarters full. So the table is its own record of the
// slots in use, and a walk over it costs what was set.
//
// The functions that write to a Table are marked norace. The race detector takes each runtime
// cleanup for a new goroutine, though they share one, and draws no edge from a goroutine's end
// to the cleaner. It would accuse both.
type Table struct {
	base  *Slot  // first[0], or the start of a larger array
	mask  uint32 // (size-1) * slotSize
	used  uint32
	ranks uint64 // the order of release; see order.go
	first [inlineSlots]Slot
}

// A grown table has no use for its inline slots, and keeps its books in them. That
// lets a Map fit in three cache lines.
func (t *Table) untilPurge() *uint64 { return &t.first[0].word } // additions until the next search for dead variables
func (t *Table) deaths() *uint64     { return &t.first[1].word } // the count of their deaths at the last search
func (t *Table) wide() **wideRanks   { return (**wideRanks)(unsafe.Pointer(&t.first[0].ptr)) }

// reset empties t without releasing anything.
//
//go:norace
func (t *Table) reset() {
	*t = Table{}
	t.base, t.mask = &t.first[0], (inlineSlots-1)*slotSize
}

// blank reports whether t is as reset leaves it.
func (t *Table) blank() bool { return t.used == 0 && t.mask == (inlineSlots-1)*slotSize }

func (t *Table) size() uint32  { return t.mask/slotSize + 1 }
func (t *Table) slots() []Slot { return unsafe.Slice(t.base, t.size()) }

// appendTo appends the values of t to vs, in the order that fill wants.
func (t *Table) appendTo(vs Values) Values { return t.collect(vs, func(Key) bool { return true }) }

// Home returns the slot in which k is most likely. The mask keeps the offset a
// multiple of slotSize, and inside the array at base.
func (t *Table) Home(k Key) *Slot {
	return (*Slot)(unsafe.Add(unsafe.Pointer(t.base), uint32(k)&t.mask))
}

// Find returns the slot that Holds k, or nil.
func (t *Table) Find(k Key) *Slot {
	at := k
	for range t.size() {
		s := t.Home(at)
		if s.Holds(k) {
			return s
		}
		if s.key == 0 {
			break
		}
		at += slotSize
	}
	return nil
}

func (t *Table) full() bool { return t.used >= max(t.size()/4*3, inlineSlots) }

// fill stores vs in the empty t, as if they were set in that order. It makes room first:
// most are in the order of another table, in which they would crowd into one end of a smaller one.
//
//go:norace
func (t *Table) fill(vs Values) {
	if len(vs) > inlineSlots {
		t.resize(1 << bits.Len(uint(len(vs)+len(vs)/3)))
	}
	for i := range vs {
		s := t.claim(vs[i].key)
		*s = vs[i]
		if s.needsRelease() {
			t.promote(s)
		}
		if s.key&keyLabel != 0 && s.Owned() {
			s.key &^= keyPrivate
		}
	}
}

// claim returns the unset slot where k belongs, and counts it as used. t has room, and
// no value of k.
//
//go:norace
func (t *Table) claim(k Key) *Slot {
	for t.Home(k).key != 0 {
		k += slotSize
	}
	t.used++
	return t.Home(k)
}

// resize moves the values to a new array of more than inlineSlots.
//
//go:norace
func (t *Table) resize(size uint32) {
	old := t.slots()
	ranked := t.ranked(make([]Key, 0, narrowSlots))
	t.base, t.mask, t.used = &make([]Slot, size)[0], (size-1)*slotSize, 0
	for _, s := range old {
		if s.key != 0 {
			*t.claim(s.key) = s
		}
	}
	if len(old) == inlineSlots {
		clear(t.first[:])
	}
	t.ranks, *t.wide() = 0, nil
	slices.Reverse(ranked)
	for _, k := range ranked {
		t.promote(t.Find(k))
	}
}

// Take unsets k and returns what its slot held, which may be nothing.
//
//go:norace
func (t *Table) Take(k Key) Slot {
	hole := t.Find(k)
	if hole == nil {
		return Slot{}
	}
	taken := *hole
	*hole = Slot{}
	t.used--
	if taken.key&keyReleases != 0 {
		t.unrank(hole)
	}

	// Close the gap, so that an unset slot always ends a search: each later
	// value of the run moves into the hole unless that lies before its home.
	holeAt := Key(uintptr(unsafe.Pointer(hole)) - uintptr(unsafe.Pointer(t.base)))
	for at := holeAt + slotSize; t.Home(at).key != 0; at += slotSize {
		s := t.Home(at)
		fromHome := (uint32(at) - uint32(s.key)&t.mask) & t.mask
		if fromHome >= uint32(at-holeAt)&t.mask {
			if s.key&keyReleases != 0 {
				t.moveRank(s, t.Home(holeAt))
			}
			*t.Home(holeAt), *s = *s, Slot{}
			holeAt = at
		}
	}
	if size := t.size(); t.used < size/8 && size > 2*inlineSlots {
		t.resize(size / 2)
	}
	return taken
}
