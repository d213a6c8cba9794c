package slots

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"unsafe"
)

// Values are released in the reverse of the order in which they were set. A slot has no room
// to record that, so each has a rank beside the table, which is higher for a later value.
//
// Invariant: the rank of a slot is zero unless it has owned a value with a Release since it was
// last unset. Of the slots that own such a value, only the one of highest rank may be Writable,
// since a fast path changes no rank.

// A narrow table has up to narrowSlots, and their ranks fit in one word.
const (
	narrowSlots = 16
	rankBits    = 64 / narrowSlots
	narrowTop   = 1<<rankBits - 1 // more than such a table has values
)

// wideRanks are those of a larger table, which has none until it needs them.
type wideRanks struct {
	ranks  []uint32
	top    uint32 // no rank is higher
	newest Key    // the variable that was given top
}

func (t *Table) narrow() bool { return t.mask < narrowSlots*slotSize }

func (t *Table) place(s *Slot) uintptr {
	return (uintptr(unsafe.Pointer(s)) - uintptr(unsafe.Pointer(t.base))) / slotSize
}

func (t *Table) rank(s *Slot) uint32 {
	if t.narrow() {
		return uint32(t.ranks>>(t.place(s)*rankBits)) & narrowTop
	}
	if w := *t.wide(); w != nil {
		return w.ranks[t.place(s)]
	}
	return 0
}

//go:norace
func (t *Table) setRank(s *Slot, rank uint32) {
	if t.narrow() {
		shift := t.place(s) * rankBits
		t.ranks = t.ranks&^(narrowTop<<shift) | uint64(rank)<<shift
		return
	}
	w := t.wide()
	if *w == nil {
		*w = &wideRanks{ranks: make([]uint32, t.size())}
	}
	(*w).ranks[t.place(s)] = rank
	if rank > (*w).top {
		(*w).top, (*w).newest = rank, s.key|keyState
	}
}

// top returns a rank that none exceeds, and the one slot that may be Writable, or nil.
func (t *Table) top() (top uint32, newest *Slot) {
	if !t.narrow() {
		if w := *t.wide(); w != nil {
			return w.top, t.Find(w.newest)
		}
		return 0, nil
	}
	for rest := t.ranks; rest != 0; {
		shift := bits.TrailingZeros64(rest) &^ (rankBits - 1)
		if rank := uint32(rest>>shift) & narrowTop; rank > top {
			top, newest = rank, t.Home(Key(shift/rankBits*slotSize))
		}
		rest &^= narrowTop << shift
	}
	return top, newest
}

// promote makes the value in s, which is owned and has a Release, the first to be released.
//
//go:norace
func (t *Table) promote(s *Slot) {
	top, newest := t.top()
	if newest != nil {
		newest.key &^= keyPrivate
	}
	if s.key&keyLabel == 0 {
		s.key |= keyPrivate
	}
	if top == math.MaxUint32 || top == narrowTop && t.narrow() {
		top = t.rerank(t.ranked(make([]Key, 0, narrowSlots)))
	}
	t.setRank(s, top+1)
}

// ranked appends to the empty keys those that have a rank, the lowest first.
func (t *Table) ranked(keys []Key) []Key {
	if top, _ := t.top(); top == 0 {
		return keys
	}
	// The list holds each slot's rank and place while it is sorted.
	slots := t.slots()
	for i := range slots {
		if rank := t.rank(&slots[i]); rank != 0 {
			keys = append(keys, Key(rank)<<32|Key(i))
		}
	}
	slices.Sort(keys)
	for i, k := range keys {
		keys[i] = slots[uint32(k)].key | keyState
	}
	return keys
}

// rerank replaces all ranks by those of keys, from one up, and returns the highest.
//
//go:norace
func (t *Table) rerank(keys []Key) (top uint32) {
	if t.ranks = 0; t.size() > inlineSlots {
		*t.wide() = nil
	}
	for _, k := range keys {
		top++
		t.setRank(t.Find(k), top)
	}
	return top
}

// sort puts copies of t's slots in the order of their ranks.
func (t *Table) sort(vs Values) {
	if top, _ := t.top(); top > 1 {
		slices.SortFunc(vs, func(a, b Slot) int {
			return cmp.Compare(t.rank(t.Find(a.key|keyState)), t.rank(t.Find(b.key|keyState)))
		})
	}
}
