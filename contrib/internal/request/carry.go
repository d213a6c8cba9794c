package request

import (
	"context"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// A carrier is a context that Carry made. Its snapshot holds it in turn, as the request's context.
type carrier struct {
	context.Context
	snapshot *slots.Snapshot
	first    *carrier // the request's first, which stands for the request
}

type carrierKey struct{}

func (c *carrier) Value(key any) any {
	switch key.(type) {
	case slots.ContextKey:
		return c.snapshot
	case carrierKey:
		return c
	}
	return c.Context.Value(key)
}

// String keeps fmt from walking the fields, which other goroutines may be changing.
func (c *carrier) String() string { return "ftlhttp.Carry" }

// identity returns what stands for the request of ctx, or nil if ctx is nil or has not passed Carry.
func identity(ctx context.Context) *carrier {
	if ctx != nil {
		if c, ok := ctx.Value(carrierKey{}).(*carrier); ok {
			return c.first
		}
	}
	return nil
}

// carried returns the snapshot in ctx, and the request in which it was taken. Either may be nil.
func carried(ctx context.Context) (*slots.Snapshot, *carrier) {
	s, _ := ctx.Value(slots.ContextKey{}).(*slots.Snapshot)
	taken, _ := current.LoadFrom(s)
	return s, identity(taken)
}

// Compare reports whether the caller serves the request whose values ctx carries. That is
// known only if both requests have passed Carry.
func Compare(ctx context.Context) (same, known bool) {
	own, _ := load(slots.Find())
	ours := identity(own)
	if ours == nil {
		return false, false
	}
	_, theirs := carried(ctx)
	return ours == theirs, theirs != nil
}

// Carry calls fn with a child of ctx that carries the caller's values, and those that ctx
// carries already, unless the request has removed them. Meanwhile that is the request's context.
func Carry(ctx context.Context, fn func(context.Context)) {
	m := slots.Current()
	own, had := load(m)
	base, theirs := carried(ctx)
	c := &carrier{Context: ctx, first: identity(own)}
	switch outer, _ := ctx.Value(carrierKey{}).(*carrier); {
	case c.first != nil && theirs != nil && c.first != theirs:
		base = nil // it is another request's
	case (outer == nil || outer.snapshot != base) && base.TakenBy(m):
		base = nil // the caller has had all of its values
	case c.first == nil:
		c.first = theirs
	}
	if c.first == nil {
		c.first = c
	}
	// A scope that is opened from the snapshot has all of its variables, and the caller only its own.
	inSnapshot, here := &served{Context: c}, &served{Context: c}
	current.With(m, inSnapshot, func() { c.snapshot, here.had = m.Carry(base, had) })
	inSnapshot.had = c.snapshot.Keys()
	current.With(m, here, func() { fn(c) })
}
