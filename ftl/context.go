package ftl

import (
	"context"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// NewContext returns a copy of ctx that carries s. It takes values through code that
// starts plain goroutines and passes only a context.
func NewContext(ctx context.Context, s Snapshot) context.Context {
	return context.WithValue(ctx, slots.ContextKey{}, s.s)
}

// FromContext returns the Snapshot that ctx carries, or else the zero Snapshot.
func FromContext(ctx context.Context) Snapshot {
	s, _ := ctx.Value(slots.ContextKey{}).(*slots.Snapshot)
	return Snapshot{s}
}

// LookupContext is [Local.Lookup], but where the goroutine or scope has no value it
// returns the one in the Snapshot that ctx carries. It runs neither Init nor Clone.
//
// Such a value is borrowed, and other goroutines may be reading it. If the Local has
// OnRemoval, a clone is good until the snapshot is released or unreachable, and any other
// value until its owner drops it. [CaptureBorrowed] takes neither.
func (l *Local[T]) LookupContext(ctx context.Context) (v T, ok bool) {
	if v, ok = l.Lookup(); ok || !l.Inherit {
		return v, ok
	}
	return l.LookupSnapshot(FromContext(ctx))
}
