package recycler

import "github.com/fastlocal-go/fastlocal/internal/rt"

// A Pool has the API and the contract of [sync.Pool], so changing the type's name
// is the whole migration. New code should prefer [Typed].
//
// The zero value is ready to use, and must not be copied after use.
type Pool struct {
	// New, if set, makes a value when the pool has none.
	New func() any

	store store[any]
}

// Get takes a value from the pool. If there is none it returns the result of
// New, or nil without New.
func (p *Pool) Get() any {
	return rt.Inline(func() any {
		return p.store.TakeOr(false, func() any { return p.store.get(&perP, p.New) })
	})
}

// Put gives v to the pool, unless it is nil. The caller must not use it
// afterwards. A Put happens before the Get that returns its value.
func (p *Pool) Put(v any) {
	rt.InlineDo(func() {
		if v != nil {
			p.store.GiveOr(v, func() { p.store.put(&perP, v) })
		}
	})
}

// Stats returns the pool's statistics.
func (p *Pool) Stats() Stats { return p.store.stats() }
