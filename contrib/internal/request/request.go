// Package request is what the adapters know of the HTTP request that a goroutine serves.
package request

import (
	"context"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// current holds the request's context, inside a *served once the request has passed Carry.
// One slot does for both, since a scope has room for four without allocating.
var current slots.Var[context.Context]

func init() { current.Bind(slots.Options[context.Context]{Inherit: true, Hidden: true}) }

// A served is a request's context, and what the goroutine knows from its last Carry.
type served struct {
	context.Context
	request *carrier   // the request whose values the goroutine has, whatever the context
	had     slots.Keys // the variables that it had then: if it lacks one now, it has removed it
}

// load returns what m has. The context is nil outside a request.
func load(m *slots.Map) served {
	ctx, _ := current.Load(&m.Table)
	return unpack(ctx)
}

func unpack(ctx context.Context) served {
	if s, ok := ctx.(*served); ok {
		return *s
	}
	return served{Context: ctx}
}

// next returns the value of current for a layer of m's request whose context is ctx.
func next(ctx context.Context, m *slots.Map) context.Context {
	own, _ := current.Load(&m.Table) // not load, whose copy would add a fifth to the time of a request
	if s, ok := own.(*served); ok {
		return &served{ctx, s.request, s.had}
	}
	return ctx
}

// Context returns the context of the caller's request, or else the background.
func Context() context.Context {
	if ctx := load(slots.Find()).Context; ctx != nil {
		return ctx
	}
	return context.Background()
}

// SetContext sets the context for the rest of the scope of the caller, who owns m.
func SetContext(ctx context.Context, m *slots.Map) { current.Set(m, next(ctx, m)) }

// WithContext sets the context while fn runs.
func WithContext(ctx context.Context, fn func()) {
	m := slots.Current()
	current.With(m, next(ctx, m), fn)
}
