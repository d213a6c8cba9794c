// Package ftlhttp gives each net/http request its own goroutine-local values.
//
// A server runs all the requests of a keep-alive connection on one goroutine, so a
// local that one request sets would still be there for the next. [Install] prevents
// that: it runs each request in a scope, whose values are released when the request ends.
package ftlhttp

import (
	"context"
	"net/http"

	"github.com/fastlocal-go/fastlocal/contrib/internal/request"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Middleware runs each request in a scope of its own, and releases the scope's values
// when next returns. It passes on the Request unchanged, and the ResponseWriter too, unless
// the request asks to switch to HTTP/2.
//
// It must be outside everything that sets a local, which [Install] sees to. The first
// time that a server's request meets values set outside any scope, a warning goes to
// the default [log/slog] logger.
func Middleware(next http.Handler) http.Handler {
	mustHave(next, "Middleware")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		inScope(slots.Current(), r, func() { next.ServeHTTP(watch(w, r), r) })
	})
}

// inScope calls serve in a new scope for r. The caller owns m.
func inScope(m *slots.Map, r *http.Request, serve func()) {
	ctx := r.Context()
	if m.Unscoped() && ctx.Value(http.ServerContextKey) != nil && !warnedOfUnscoped.Swap(true) {
		warnOfUnscoped(m)
	}
	m.Run(func() {
		request.SetContext(ctx, m)
		serve()
	})
}

// UpdateContext makes [Context] return the request's context as it is at this layer,
// until next returns. Put it inside middleware that adds to the context. It opens no
// scope, so all locals stay visible.
func UpdateContext(next http.Handler) http.Handler {
	mustHave(next, "UpdateContext")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request.WithContext(r.Context(), func() { next.ServeHTTP(w, r) })
	})
}

// Carry adds the values of the inheritable locals to the request's context, and then
// does what [UpdateContext] does. Put it inside the middleware that sets them. Package
// ftlslog and [ftl.Local.LookupContext] then find them on any goroutine that has the
// context, also after the request has ended. So Locals with OnRemoval are left out, since
// their values may by then belong to another request. For one with Clone, the context gets a clone.
//
// What the context already carries stays, unless the request has removed it since. A removal
// is seen on the goroutine that made it, so put a Carry between it and a change of goroutine.
func Carry(next http.Handler) http.Handler {
	mustHave(next, "Carry")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request.Carry(r.Context(), func(ctx context.Context) { next.ServeHTTP(w, r.WithContext(ctx)) })
	})
}

// Resume is [Middleware] for the inside of a handler that changes goroutine, such as
// [http.TimeoutHandler]. Its scope starts with the values that [Carry] put in the
// request's context, and no others.
func Resume(next http.Handler) http.Handler {
	mustHave(next, "Resume")
	next = UpdateContext(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ftl.FromContext(r.Context()).Run(func() { next.ServeHTTP(w, r) })
	})
}

// Context returns the context of the request that the caller is serving, also on
// goroutines that package fthread started for it. That is the context seen by the
// innermost of this package's handlers. Outside a request it returns
// [context.Background].
func Context() context.Context { return request.Context() }

func mustHave(next http.Handler, caller string) {
	if next == nil {
		panic("ftlhttp: " + caller + " called with a nil handler")
	}
}
