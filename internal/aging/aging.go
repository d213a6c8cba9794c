// Package aging tells pools of each garbage collection, so that they can drop idle values.
package aging

import (
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// A Pool holds values that expire with garbage collections.
type Pool interface {
	// Age is called after a collection, and must neither block for long nor run a user's
	// code. It reports whether it should be called after the next one too.
	Age() (again bool)
}

// registered holds the pools that have anything to lose. Once a pool is empty it
// drops out, so nothing here keeps an unused pool alive.
var registered struct {
	quiet.Mutex
	list []Pool // a call of ageAll is due while it has any
	last int    // the length of the list before, which spares the next one most of its growing
}

// Register has p aged after the next collection.
func Register(p Pool) {
	registered.Lock()
	defer registered.Unlock()
	list := registered.list
	if len(list) == 0 {
		rt.AfterGC(ageAll)
		list = make([]Pool, 0, registered.last)
	}
	quiet.Store(&registered.list, quiet.Append(list, p))
}

// round is locked while pools are off the list to be aged.
var round struct {
	sync.Mutex
	small group // for the victims of pools that were used once

	newPools int  // calls of TooManyNew in this round
	tooMany  bool // the round before had more than maxNew
}

// maxNew is how many new pools may keep their values for a second collection, while new
// pools keep coming.
const maxNew = 8

// TooManyNew is called by the first Age of a pool that would keep values alive through the next
// collection, and reports whether it must drop them now.
//
// Nothing tells whether such a pool is still in use, since its values or its callback may
// point to it. If a program that makes and drops pools had their values counted as live heap
// in two collections, each cycle would be longer than the last.
func TooManyNew() bool {
	round.newPools++
	return round.tooMany && round.newPools > maxNew
}

func ageAll() {
	round.Lock()
	defer round.Unlock()
	registered.Lock()
	due := registered.list
	quiet.Store(&registered.list, nil)
	quiet.Store(&registered.last, len(due))
	registered.Unlock()

	round.tooMany, round.newPools = round.newPools > maxNew, 0
	round.small = group{size: min(len(due), groupSize)}
	for i, p := range due {
		quiet.Store(&due[i], nil) // in case the next collection starts before the loop ends
		if p.Age() {
			Register(p)
		}
	}
	round.small = group{}
}

// Each calls fn for the registered pools, none of which is being aged.
func Each(fn func(Pool)) {
	round.Lock()
	defer round.Unlock()
	registered.Lock()
	all := registered.list // others only append
	registered.Unlock()
	for _, p := range all {
		fn(p)
	}
}
