package main

import (
	"github.com/valyala/fasthttp"

	"github.com/fastlocal-go/fastlocal/fthread"
)

// scopeRequests gives each request a scope and an id. Call it once the server has its handlers.
func scopeRequests(server *fasthttp.Server) {
	handle, refuse := server.Handler, server.ErrorHandler
	server.Handler = func(ctx *fasthttp.RequestCtx) {
		inRequest(ctx, func() { handle(ctx) })
	}
	if refuse != nil { // it gets the requests that are malformed or too large
		server.ErrorHandler = func(ctx *fasthttp.RequestCtx, err error) {
			inRequest(ctx, func() { refuse(ctx, err) })
		}
	}
}

func inRequest(ctx *fasthttp.RequestCtx, fn func()) {
	fthread.RunDetached(func() {
		requestID.Set(idOrNew(string(ctx.Request.Header.Peek("X-Request-Id"))))
		fn()
	})
}
