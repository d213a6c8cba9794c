package main

import (
	"sync"
	"sync/atomic"

	"github.com/bytedance/gopkg/lang/syncx"

	"github.com/fastlocal-go/fastlocal/recycler"
)

const (
	bySyncPool = "sync.Pool"
	bySyncx    = "syncx.Pool"
)

type object struct {
	uses   int
	handle *recycler.Handle[*object]
	_      [240]byte
}

func newObject() *object { return new(object) }

func (o *object) use() *object {
	o.uses++
	return o
}

// pools is one of each kind.
type pools struct {
	std      sync.Pool
	pool     recycler.Pool
	typed    recycler.Typed[*object]
	recycler recycler.Recycler[*object]
	syncx    syncx.Pool

	stdMade, syncxMade atomic.Uint64
}

func newPools() *pools {
	p := new(pools)
	p.std.New = func() any { p.stdMade.Add(1); return newObject() }
	p.syncx.New = func() any { p.syncxMade.Add(1); return newObject() }
	p.pool.New = func() any { return newObject() }
	p.typed.New = newObject
	p.recycler.New = func(h *recycler.Handle[*object]) *object { return &object{handle: h} }
	return p
}

// A kind is the loops over one pool.
type kind struct {
	name           string
	made           func() uint64
	hold           func(objects, times int) // gets up to maxHeld objects and puts them back
	getAll, putAll func([]*object)
}

const maxHeld = 4

// each makes a contender of every kind of pool.
func (p *pools) each(run func(kind) func(int)) (list []contender) {
	for _, k := range p.kinds() {
		list = append(list, contender{name: k.name, run: run(k), made: k.made})
	}
	return list
}

// kinds writes the loops out, so that each call compiles as in a user's. Behind an
// interface or a type parameter, none would be inlined.
func (p *pools) kinds() []kind {
	return []kind{{
		name: bySyncPool, made: p.stdMade.Load,
		hold: func(objects, times int) {
			var held [maxHeld]*object
			for range times {
				for i := range objects {
					held[i] = p.std.Get().(*object).use()
				}
				for _, o := range held[:objects] {
					p.std.Put(o)
				}
			}
		},
		getAll: func(into []*object) {
			for i := range into {
				into[i] = p.std.Get().(*object)
			}
		},
		putAll: func(from []*object) {
			for _, o := range from {
				p.std.Put(o)
			}
		},
	}, {
		name: byTyped, made: func() uint64 { return p.typed.Stats().Made },
		hold: func(objects, times int) {
			var held [maxHeld]*object
			for range times {
				for i := range objects {
					held[i] = p.typed.Get().use()
				}
				for _, o := range held[:objects] {
					p.typed.Put(o)
				}
			}
		},
		getAll: func(into []*object) {
			for i := range into {
				into[i] = p.typed.Get()
			}
		},
		putAll: func(from []*object) {
			for _, o := range from {
				p.typed.Put(o)
			}
		},
	}, {
		name: byPool, made: func() uint64 { return p.pool.Stats().Made },
		hold: func(objects, times int) {
			var held [maxHeld]*object
			for range times {
				for i := range objects {
					held[i] = p.pool.Get().(*object).use()
				}
				for _, o := range held[:objects] {
					p.pool.Put(o)
				}
			}
		},
		getAll: func(into []*object) {
			for i := range into {
				into[i] = p.pool.Get().(*object)
			}
		},
		putAll: func(from []*object) {
			for _, o := range from {
				p.pool.Put(o)
			}
		},
	}, {
		name: byRecycler, made: func() uint64 { return p.recycler.Stats().Made },
		hold: func(objects, times int) {
			var held [maxHeld]*object
			for range times {
				for i := range objects {
					held[i] = p.recycler.Get().use()
				}
				for _, o := range held[:objects] {
					o.handle.Recycle()
				}
			}
		},
		getAll: func(into []*object) {
			for i := range into {
				into[i] = p.recycler.Get()
			}
		},
		putAll: func(from []*object) {
			for _, o := range from {
				o.handle.Recycle()
			}
		},
	}, {
		name: bySyncx, made: p.syncxMade.Load,
		hold: func(objects, times int) {
			var held [maxHeld]*object
			for range times {
				for i := range objects {
					held[i] = p.syncx.Get().(*object).use()
				}
				for _, o := range held[:objects] {
					p.syncx.Put(o)
				}
			}
		},
		getAll: func(into []*object) {
			for i := range into {
				into[i] = p.syncx.Get().(*object)
			}
		},
		putAll: func(from []*object) {
			for _, o := range from {
				p.syncx.Put(o)
			}
		},
	}}
}
