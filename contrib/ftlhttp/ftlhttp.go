// Package ftlhttp gives each net/http request its own goroutine-local values.
package ftlhttp

import (
	"context"
	"net/http"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var requestContext = ftl.Local[context.Context]{Inherit: true}

// Middleware runs each request in a scope of its own, so that requests on one
// keep-alive connection share no locals, and each one's are released when its
// handler ends. It passes on the ResponseWriter and the Request unchanged.
//
// Put it inside middleware that moves the handler to another goroutine, such as
// [http.TimeoutHandler], or that adds to the context.
func Middleware(next http.Handler) http.Handler {
	if next == nil {
		panic("ftlhttp: Middleware called with a nil handler")
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fthread.Run(func() {
			requestContext.Set(r.Context())
			next.ServeHTTP(w, r)
		})
	})
}

// Context returns the context of the request that the caller is serving, also on
// goroutines that package fthread started for it. Outside a request it returns
// [context.Background].
func Context() context.Context {
	if ctx := requestContext.Get(); ctx != nil {
		return ctx
	}
	return context.Background()
}
