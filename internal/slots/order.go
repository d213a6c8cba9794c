package slots

import (
	"cmp"
	"slices"
	"unsafe"
)

// Values are released in the reverse of the order in which they were set. A slot has no room to
// record that, so the table does. A slot is ranked once it has owned a value with a Release,
// and until it is unset.
//
// Invariant: of the ranked slots, only the latest may be Writable, since a fast path changes no order.

// In a narrow table, which has up to narrowSlots, Table.ranks is a stack of the places of the
// ranked slots: the latest in the lowest bits, and a one above them all. In a wider table
// it says only whether there are wideRanks. Either way, none is ranked unless it is above one.
const (
	placeBits   = 4
	narrowSlots = 1 << placeBits
	placeMask   = narrowSlots - 1
)

type wideRanks struct {
	ranks  []uint64 // by place; higher for a later value, and zero for none
	top    uint64
	latest Key // the variable that was given top
}

func (t *Table) anyRanked() bool { return t.ranks > 1 }

func (t *Table) narrow() bool { return t.mask < narrowSlots*slotSize }

func (t *Table) place(s *Slot) uint64 {
	return uint64(uintptr(unsafe.Pointer(s))-uintptr(unsafe.Pointer(t.base))) / slotSize
}

func (t *Table) at(place uint64) *Slot { return t.Home(Key(place * slotSize)) }

// depth returns the shift at which the stack of a narrow table has s.
func (t *Table) depth(s *Slot) (shift uint8, ok bool) {
	place := t.place(s)
	for rest := t.ranks; rest > 1; rest >>= placeBits {
		if rest&placeMask == place {
			return shift, true
		}
		shift += placeBits
	}
	return 0, false
}

func (t *Table) isRanked(s *Slot) bool {
	if t.anyRanked() && !t.narrow() {
		return (*t.wide()).ranks[t.place(s)] != 0
	}
	_, ok := t.depth(s)
	return ok
}

// promote makes s, which owns a value with a Release and is not ranked, the latest.
//
//go:norace
func (t *Table) promote(s *Slot) {
	if !t.narrow() {
		t.promoteWide(s)
		return
	}
	if t.anyRanked() {
		t.at(t.ranks & placeMask).key &^= keyPrivate
	}
	t.ranks = max(t.ranks, 1)<<placeBits | t.place(s)
}

//go:norace
func (t *Table) promoteWide(s *Slot) {
	if !t.anyRanked() {
		t.ranks, *t.wide() = 2, &wideRanks{ranks: make([]uint64, t.size())}
	}
	w := *t.wide()
	if latest := t.Find(w.latest); latest != nil && latest != s {
		latest.key &^= keyPrivate
	}
	w.top++
	w.ranks[t.place(s)], w.latest = w.top, s.key|keyState
}

// unrank takes away the rank of s, if it has one.
//
//go:norace
func (t *Table) unrank(s *Slot) {
	if t.anyRanked() && !t.narrow() {
		(*t.wide()).ranks[t.place(s)] = 0
	} else if shift, ok := t.depth(s); ok {
		t.ranks = t.ranks>>shift>>placeBits<<shift | t.ranks&(1<<shift-1)
	}
}

// moveRank gives the rank of one slot, if it has one, to another that has none.
//
//go:norace
func (t *Table) moveRank(from, to *Slot) {
	if t.anyRanked() && !t.narrow() {
		ranks := (*t.wide()).ranks
		ranks[t.place(from)], ranks[t.place(to)] = 0, ranks[t.place(from)]
	} else if shift, ok := t.depth(from); ok {
		t.ranks ^= (t.place(from) ^ t.place(to)) << shift
	}
}

// ranked appends to the empty keys those of the ranked slots, the latest first.
func (t *Table) ranked(keys []Key) []Key {
	if t.narrow() {
		for rest := t.ranks; rest > 1; rest >>= placeBits {
			keys = append(keys, t.at(rest&placeMask).key|keyState)
		}
		return keys
	}
	if !t.anyRanked() {
		return keys
	}
	// The list holds places until it is sorted.
	ranks := (*t.wide()).ranks
	for place, rank := range ranks {
		if rank != 0 {
			keys = append(keys, Key(place))
		}
	}
	slices.SortFunc(keys, func(a, b Key) int { return cmp.Compare(ranks[b], ranks[a]) })
	for i, place := range keys {
		keys[i] = t.at(uint64(place)).key | keyState
	}
	return keys
}

// collect appends to vs the slots of t that match, the ranked ones last and in their order.
func (t *Table) collect(vs Values, match func(Key) bool) Values {
	slots := t.slots()
	for i := range slots {
		if s := &slots[i]; s.key != 0 && !t.isRanked(s) && match(s.key) {
			vs = append(vs, *s)
		}
	}
	ranked := t.ranked(make([]Key, 0, narrowSlots))
	slices.Reverse(ranked)
	for _, k := range ranked {
		if match(k) {
			vs = append(vs, *t.Find(k))
		}
	}
	return vs
}
