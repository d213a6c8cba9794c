package recycler

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/step"
	"github.com/fastlocal-go/fastlocal/internal/tiers"
	"github.com/fastlocal-go/fastlocal/internal/watch"
)

// Netty's defaults. The ratio makes a pool grow slowly, so that one burst does
// not leave it full of objects that will never be needed again.
const (
	defaultCapacity = 4096
	defaultRatio    = 8
)

// A Recycler pools objects that know their own [Handle].
//
// A recycled object goes to the processor that recycles it, as in a [Typed]. A goroutine that
// keeps getting and recycling objects earns a private cache, and an object from such a cache
// goes back to it. From another goroutine it travels through a bounded lock-free list. An
// object holds no reference to that cache, so it cannot keep it alive.
//
// Set New, and any limits, before the first use. Do not copy a Recycler after it.
type Recycler[T any] struct {
	// New makes an object, which should keep the handle in order to recycle itself.
	New func(*Handle[T]) T

	// MaxCapacity is the most idle objects for each processor, and for each goroutine. Of a
	// goroutine's, its private cache holds about 256 KiB, and its processor the rest.
	// Zero means 4,096.
	MaxCapacity int

	// MaxQueued is the most objects that wait to return to one private cache.
	// Zero means half of MaxCapacity.
	MaxQueued int

	// Ratio admits one new object in so many to the pool, starting with the
	// first. The others are dropped when recycled. Zero means 8.
	Ratio int

	// Disabled turns pooling off. A double Recycle is still caught.
	Disabled bool

	store  store[*Handle[T]]
	limits quiet.Pointer[tiers.Policy] // made from the fields at the first use
}

// A Handle returns one object to its Recycler.
type Handle[T any] struct {
	// home says where Recycle sends the object: to the private cache of the goroutine with
	// that id, or as the constants below say.
	//
	// Invariant: it is recycled at all times but from Get until the one Recycle whose swap finds
	// otherwise. Get sets it with a plain store, since nobody else may hold the object then.
	home step.Word

	from   *Recycler[T]
	object T
	link   tiers.Link[*Handle[T]]
	_      [24]byte // for a pointer, to one cache line, which is all that then moves between cores
}

// Values of Handle.home that are no goroutine's id.
const (
	recycled = 0
	nowhere  = math.MaxUint64 - 1 // the object was not admitted to the pool
	anywhere = math.MaxUint64     // it goes to the shared tier
)

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Recycler[int]

// Get takes an object from the pool, or makes one.
func (r *Recycler[T]) Get() T {
	return rt.Inline(func() T {
		var home uint64
		h := r.store.PopOr(func() rt.Quick {
			home = uint64(rt.QuickID())
			return rt.Quick(home)
		}, func() *Handle[T] {
			home = anywhere
			return r.store.TakeOr(true, func() (h *Handle[T]) {
				h, home = r.getSlow()
				return h
			})
		})
		h.home.Set(home)
		return h.object
	})
}

// getSlow also returns the object's home. That is the caller's private cache if it has one,
// which is how such a cache fills.
func (r *Recycler[T]) getSlow() (h *Handle[T], home uint64) {
	if r.New == nil {
		panic("recycler: Recycler.New is nil")
	}
	if min(r.MaxCapacity, r.MaxQueued, r.Ratio) < 0 {
		panic(fmt.Sprintf("recycler: negative limit: MaxCapacity %d, MaxQueued %d, Ratio %d", r.MaxCapacity, r.MaxQueued, r.Ratio))
	}
	if home = anywhere; r.store.HasCache(r.policy()) {
		home = rt.ID()
	}
	if h, ok := r.store.find(r.policy()); ok {
		r.store.Preview(fetch[T])
		return h, home
	}
	if r.store.make()%uint64(cmp.Or(r.Ratio, defaultRatio)) != 0 || r.Disabled {
		home = nowhere
	}
	h = &Handle[T]{from: r}
	h.link.Value = h
	if h.object = r.New(h); checking.Load() {
		made(h.object)
	}
	return h, home
}

// fetch brings idle handles to the caller's core, by writing what they hold already. Those from
// a depot were often recycled on another, and here their cache misses overlap.
func fetch[T any](handles []*Handle[T]) {
	for _, h := range handles {
		h.home.Set(recycled)
	}
}

func (r *Recycler[T]) policy() *tiers.Policy {
	if policy := r.limits.Load(); policy != nil {
		return policy
	}
	capacity := cmp.Or(r.MaxCapacity, defaultCapacity)
	r.limits.Store(quiet.New(tiers.Policy{
		Private: true,
		Shared:  capacity,
		Returns: cmp.Or(r.MaxQueued, max(capacity/2, 1)),
		Object:  func(h any) any { return h.(*Handle[T]).object },
	}))
	return r.limits.Load()
}

// Recycle gives the object back, from any goroutine. The caller must not use it
// afterwards. Recycle panics if the object has been recycled since it was last
// got; of two calls that race, exactly one succeeds. A stale call that comes after
// someone else's Get looks like that owner's. Check mode catches it: see [SetCheck].
func (h *Handle[T]) Recycle() {
	rt.InlineDo(func() {
		switch home := h.home.Swap(recycled); {
		case home == anywhere:
			h.from.store.GiveOr(h, func() { h.recycleSlow(anywhere) })
		case home == recycled:
			h.refuse()
		case home == uint64(rt.QuickID()):
			h.from.store.PushOr(func() rt.Quick { return rt.Quick(home) }, h, func() { h.recycleSlow(home) })
		default:
			h.recycleSlow(home)
		}
	})
}

func (h *Handle[T]) refuse() {
	if first := quarantine.Find(h.id()); first != nil {
		first.Twice()
	}
	panic("recycler: object recycled twice, or before Get returned it")
}

func (h *Handle[T]) id() watch.ID {
	return watch.ID{Type: reflect.TypeFor[T](), Addr: unsafe.Pointer(h)}
}

func (h *Handle[T]) record() *quarantine.Record {
	return quarantine.New(h.id(), "Recycle", watch.Owned(h.object, nil)...)
}

func (h *Handle[T]) recycleSlow(home uint64) {
	r, kept := h.from, false
	switch {
	case home == nowhere:
		if checking.Load() {
			holdBack(h.record())
		}
	case checking.Load():
		kept = r.store.idle.Put(h, nil, (*Handle[T]).record)
	default:
		kept = r.store.Return(home, &h.link, r.policy())
	}
	if !kept {
		r.store.drop()
	}
}

// Stats returns the pool's statistics.
func (r *Recycler[T]) Stats() Stats { return r.store.stats() }
