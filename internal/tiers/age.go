package tiers

import (
	"slices"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/rt"
)

// An Ager holds things that expire with garbage collections.
type Ager interface {
	// Age is called after a collection, and must not block for long.
	// It reports whether it should be called after the next one too.
	Age() (again bool)
}

// agers holds the pools that have anything to lose. Once a pool is empty it
// drops out, so nothing here keeps an unused pool alive.
var agers struct {
	sync.Mutex
	list []Ager // a call of ageAll is due while it has any
}

// Enrol has a aged after the next collection.
func Enrol(a ...Ager) {
	agers.Lock()
	defer agers.Unlock()
	if len(agers.list) == 0 && len(a) > 0 {
		rt.AfterGC(ageAll)
	}
	agers.list = append(agers.list, a...)
}

// ageing is held while pools are off the list to be aged.
var ageing sync.Mutex

// RevokeAll revokes the private caches of all pools.
func RevokeAll() {
	ageing.Lock()
	defer ageing.Unlock()
	agers.Lock()
	all := slices.Clone(agers.list)
	agers.Unlock()
	for _, a := range all {
		if p, ok := a.(interface{ revokeAll() }); ok {
			p.revokeAll()
		}
	}
}

func (p *core[T]) revokeAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if s := p.seats.Load(); s != nil {
		s.age()
		s.age()
	}
}

func ageAll() {
	ageing.Lock()
	defer ageing.Unlock()
	agers.Lock()
	due := agers.list
	agers.list = nil
	agers.Unlock()

	again := due[:0]
	for _, a := range due {
		if a.Age() {
			again = append(again, a)
		}
	}
	Enrol(again...)
}

// enrol is called, with p.mu held, when p gains something that must age.
func (p *core[T]) enrol() {
	if !p.enrolled {
		p.enrolled = true
		Enrol(p)
	}
}

// Age drops what has lain unused since the last call.
func (p *core[T]) Age() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	g := p.current.Swap(nil)
	p.previous.Store(g)
	young := p.firstAge.CompareAndSwap(2, 1)
	if !young {
		p.takeFirst()
	}
	s := p.seats.Load()
	if s != nil {
		s.age()
	}
	p.enrolled = young || g != nil || s != nil && len(s.caches) > 0
	return p.enrolled
}
