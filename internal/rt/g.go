// Package rt holds all of fastlocal's assembly and all that it knows about the
// Go runtime. docs/design.md lists each assumption with the test that guards it.
package rt

import (
	"sync/atomic"
	"unsafe"
)

// Values of the runtime's g.atomicstatus.
const (
	statusRunning = 2
	statusWaiting = 4
	statusDead    = 6
	statusScan    = 0x1000 // or-ed in while the collector scans the stack
)

// Written by init, read-only afterwards.
var (
	fast   bool
	layout gLayout
)

// gLayout holds the offsets of the two fields of g that fastlocal reads.
type gLayout struct{ id, status uintptr }

// Fast reports whether the start-up proof passed, so that goroutines are found
// by their g. Otherwise the portable path is in use.
func Fast() bool { return HasG && fast }

// A Key says where a goroutine's storage is filed, and is never zero.
//
// On the fast path it is the address of the goroutine's g: an even number,
// which the runtime later gives to other goroutines. On the portable path it
// is an odd number made from the id. So a look-up by G finds nothing in a program
// whose proof failed.
type Key uint64

// A G is the address of a g, the runtime's record of a goroutine.
type G struct{ p unsafe.Pointer }

// GetG returns the caller's g. It requires HasG.
func GetG() G { return G{getg()} }

// Key returns the fast path's key for g.
func (g G) Key() Key { return Key(uintptr(g.p)) }

// ID returns the id of the goroutine that has, or last had, g. Unless Fast, it
// returns the meaningless first word of g.
func (g G) ID() uint64 { return g.word(layout.id) }

func (g G) word(offset uintptr) uint64 { return *(*uint64)(unsafe.Add(g.p, offset)) }

func (g G) status(l gLayout) uint32 {
	return atomic.LoadUint32((*uint32)(unsafe.Add(g.p, l.status))) &^ statusScan
}

// Ended reports whether goroutine id, once seen running on the g at k, has
// ended. It requires Fast.
//
// The id in a g changes only while the g is dead, so a read that races with
// the change, even a torn one, implies the right answer. The g of a cgo
// callback is never dead in this sense: it rests in a status of its own and
// returns, with the same id, for the next C thread.
func (k Key) Ended(id uint64) bool {
	// The runtime neither frees nor moves a g, so its address stays valid while
	// it is held as an integer.
	addr := uintptr(k)
	g := *(*G)(unsafe.Pointer(&addr))
	return g.ID() != id || g.status(layout) == statusDead
}

// Self returns the caller's key and goroutine id.
func Self() (Key, uint64) {
	if Fast() {
		g := GetG()
		return g.Key(), g.ID()
	}
	id := portableID()
	return Key(id<<1 | 1), id
}

// ID returns the caller's goroutine id, the one that tracebacks show.
// It is never zero and never reused.
func ID() uint64 { return QuickID().ID() }

// A Quick is the caller's id if Fast. Otherwise it means nothing, so a fast path may
// use it only to search where nothing is ever filed unless Fast.
type Quick uint64

// QuickID saves a fast path the test of Fast.
func QuickID() Quick {
	return InlineLeaf(func() Quick {
		if !HasG {
			return 0
		}
		return Quick(GetG().ID())
	})
}

// ID returns the caller's id.
func (q Quick) ID() uint64 {
	if Fast() {
		return uint64(q)
	}
	return portableID()
}
