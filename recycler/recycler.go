package recycler

import (
	"cmp"
	"fmt"
	"reflect"
	"sync/atomic"
	"unsafe"

	"github.com/fastlocal-go/fastlocal/internal/quarantine"
	"github.com/fastlocal-go/fastlocal/internal/quiet"
	"github.com/fastlocal-go/fastlocal/internal/rt"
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
// A recycled object goes back to the goroutine that got it, if that one has a
// private cache, and otherwise to the processor that recycles it. From another goroutine it
// travels through a bounded lock-free list. An object holds no reference to
// that cache, so it cannot keep it alive.
//
// Set New, and any limits, before the first use. Do not copy a Recycler after it.
type Recycler[T any] struct {
	// New makes an object, which should keep the handle in order to recycle itself.
	New func(*Handle[T]) T

	// MaxCapacity is the most idle objects for each goroutine, and for each
	// processor on behalf of goroutines without a cache. Zero means 4,096.
	MaxCapacity int

	// MaxQueued is the most objects that wait to return to one goroutine.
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
	// Invariant: inUse is 1 from Get until the one Recycle whose swap finds it so.
	// Get sets it with a plain store, since nobody else may hold the object then.
	inUse    uint32
	admitted bool
	home     uint64 // the goroutine that last got the object
	from     *Recycler[T]
	object   T
	link     tiers.Link[*Handle[T]]
}

// The compiler passes on the bodies of internal functions only if it has inlined
// them in this package. Without an instance here, callers could not inline them.
var _ Recycler[int]

// Get takes an object from the pool, or makes one.
func (r *Recycler[T]) Get() T {
	return rt.Inline(func() T {
		id := rt.QuickID()
		h := r.store.PopOr(id, func() *Handle[T] { return r.getShared(id) })
		h.inUse, h.home = 1, id.ID()
		return h.object
	})
}

//go:noinline
func (r *Recycler[T]) getShared(id rt.Quick) *Handle[T] {
	return r.store.TryGetOr(id, true, func() *Handle[T] { return r.getSlow() })
}

func (r *Recycler[T]) getSlow() *Handle[T] {
	if r.New == nil {
		panic("recycler: Recycler.New is nil")
	}
	if min(r.MaxCapacity, r.MaxQueued, r.Ratio) < 0 {
		panic(fmt.Sprintf("recycler: negative limit: MaxCapacity %d, MaxQueued %d, Ratio %d", r.MaxCapacity, r.MaxQueued, r.Ratio))
	}
	if !r.Disabled {
		if h, ok := r.store.find(r.policy()); ok {
			return h
		}
	}
	admitted := r.store.make()%uint64(cmp.Or(r.Ratio, defaultRatio)) == 0
	h := &Handle[T]{admitted: admitted && !r.Disabled, from: r}
	h.link.Value = h
	if h.object = r.New(h); checking.Load() {
		made(h.object)
	}
	return h
}

func (r *Recycler[T]) policy() *tiers.Policy {
	if policy := r.limits.Load(); policy != nil {
		return policy
	}
	capacity := cmp.Or(r.MaxCapacity, defaultCapacity)
	r.limits.Store(quiet.New(tiers.Policy{Private: capacity, Shared: capacity, Returns: cmp.Or(r.MaxQueued, max(capacity/2, 1))}))
	return r.limits.Load()
}

// Recycle gives the object back, from any goroutine. The caller must not use it
// afterwards. Recycle panics if the object has been recycled since it was last
// got; of two calls that race, exactly one succeeds. A stale call that comes after
// someone else's Get looks like that owner's. Check mode catches it: see [SetCheck].
func (h *Handle[T]) Recycle() {
	rt.InlineDo(func() {
		id := rt.QuickID()
		if atomic.SwapUint32(&h.inUse, 0) == 0 {
			h.refuse()
		}
		if h.admitted && h.home == uint64(id) {
			h.from.store.PushOr(id, h, func() { h.recycleShared(id) })
		} else {
			h.recycleSlow(id)
		}
	})
}

//go:noinline
func (h *Handle[T]) recycleShared(id rt.Quick) {
	if !h.from.store.TryPut(id, h) {
		h.recycleSlow(id)
	}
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

func (h *Handle[T]) recycleSlow(id rt.Quick) {
	r, kept := h.from, false
	switch {
	case !h.admitted:
		if checking.Load() {
			holdBack(h.record())
		}
	case checking.Load():
		kept = r.store.idle.Put(h, nil, (*Handle[T]).record)
	case h.home == id.ID():
		kept = r.store.Put(id, h, r.policy())
	default:
		kept = r.store.Return(h.home, &h.link, r.policy())
	}
	if !kept {
		r.store.drop()
	}
}

// Stats returns the pool's statistics.
func (r *Recycler[T]) Stats() Stats { return r.store.stats() }
