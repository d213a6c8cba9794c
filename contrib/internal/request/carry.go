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

// identity returns what stands for the request, or nil if there is none that has passed Carry.
func (s served) identity() *carrier {
	if s.request == nil && s.Context != nil {
		if c, ok := s.Value(carrierKey{}).(*carrier); ok {
			return c.first
		}
	}
	return s.request
}

// carried returns the snapshot in ctx, and the request in which it was taken. Either may be nil.
func carried(ctx context.Context) (*slots.Snapshot, *carrier) {
	s, _ := ctx.Value(slots.ContextKey{}).(*slots.Snapshot)
	taken, _ := current.LoadFrom(s)
	return s, unpack(taken).identity()
}

// A Relation is that of a goroutine to the request whose values a context carries.
type Relation int

// It is known only if that request has passed Carry.
const (
	Unknown Relation = iota
	Same             // the goroutine serves that request
	Other            // it serves another that has passed Carry
	Outside          // it serves none, as far as ftlhttp knows
)

// Compare returns the caller's relation to ctx.
func Compare(ctx context.Context) Relation {
	_, theirs := carried(ctx)
	if theirs == nil {
		return Unknown
	}
	own := load(slots.Find())
	switch ours := own.identity(); {
	case ours == theirs:
		return Same
	case ours != nil:
		return Other
	case own.Context == nil:
		return Outside
	}
	return Unknown
}

// Carry calls fn with a child of ctx that carries the caller's values, and those that ctx
// carries already, unless the request has removed them. Meanwhile that is the request's context.
func Carry(ctx context.Context, fn func(context.Context)) {
	m := slots.Current()
	own := load(m)
	base, theirs := carried(ctx)
	c := &carrier{Context: ctx, first: own.identity()}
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
	inSnapshot, here := &served{Context: c, request: c.first}, &served{Context: c, request: c.first}
	current.With(m, inSnapshot, func() { c.snapshot, here.had = m.Carry(base, own.had) })
	inSnapshot.had = c.snapshot.Keys()
	current.With(m, here, func() { fn(c) })
}
