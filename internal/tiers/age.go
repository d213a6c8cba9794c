package tiers

import (
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// An Ager holds things that expire with garbage collections.
type Ager interface {
	// Age is called after a collection, and must neither block for long nor run a user's
	// code. It reports whether it should be called after the next one too.
	Age() (again bool)
}

// agers holds the pools that have anything to lose. Once a pool is empty it
// drops out, so nothing here keeps an unused pool alive.
var agers struct {
	quiet.Mutex
	list []Ager // a call of ageAll is due while it has any
	last int    // the length of the list before, which spares the next one most of its growing
}

// Enrol has a aged after the next collection.
func Enrol(a Ager) {
	agers.Lock()
	defer agers.Unlock()
	list := agers.list
	if len(list) == 0 {
		rt.AfterGC(ageAll)
		list = make([]Ager, 0, agers.last)
	}
	quiet.Store(&agers.list, quiet.Append(list, a))
}

// ageing is held while pools are off the list to be aged.
var ageing struct {
	quiet.Mutex
	small *group // for the generations without shards

	newcomers int  // calls of Crowded in this round
	crowded   bool // the round before had more than crowd
}

// crowd is how many new pools may keep their values for a second collection, while new
// pools keep coming.
const crowd = 8

// Crowded is called by the first Age of a pool that would keep values alive through the next
// collection, and reports whether it must drop them now.
//
// Nothing tells whether such a pool is still in use, since its values or its callback may
// point to it. If a program that makes and drops pools had their values counted as live heap
// in two collections, each cycle would be longer than the last.
func Crowded() bool {
	quiet.Store(&ageing.newcomers, ageing.newcomers+1)
	return ageing.crowded && ageing.newcomers > crowd
}

func ageAll() {
	ageing.Lock()
	defer ageing.Unlock()
	agers.Lock()
	due := agers.list
	quiet.Store(&agers.list, nil)
	quiet.Store(&agers.last, len(due))
	agers.Unlock()

	quiet.Store(&ageing.crowded, ageing.newcomers > crowd)
	quiet.Store(&ageing.newcomers, 0)
	quiet.Store(&ageing.small, &group{size: min(len(due), groupSize)})
	defer quiet.Store(&ageing.small, nil)
	for i := range due {
		a := due[i]
		quiet.Store(&due[i], nil) // in case the next collection starts before the loop ends
		if a.Age() {
			Enrol(a)
		}
	}
}

// RevokeAll takes away the private caches and magazines of all pools, so that their fast
// paths fail until Get or Put hands out new ones.
func RevokeAll() {
	ageing.Lock()
	defer ageing.Unlock()
	agers.Lock()
	all := agers.list // others only append
	agers.Unlock()
	for i := range all {
		if p, ok := all[i].(interface{ revoke() }); ok {
			p.revoke()
		}
	}
}

func (p *core[T]) revoke() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.revokeCaches()
	p.endGeneration(nil)
}

// enrol is called, with p.mu held, when p gains something that must age.
func (p *core[T]) enrol() {
	if !p.enrolled {
		quiet.Store(&p.enrolled, true)
		Enrol(p)
	}
}

// Age leaves the shared values to the next collection, and revokes the private caches
// that have lain unused since the last call.
func (p *core[T]) Age() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.endGeneration(ageing.small)
	s := p.seats.Load()
	s.age()
	if s.taken() > 0 && !s.aged {
		if quiet.Store(&s.aged, true); Crowded() {
			s.age()
		}
	}
	again := s.taken() > 0
	quiet.Store(&p.enrolled, again)
	return again
}
