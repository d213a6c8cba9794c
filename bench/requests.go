package main

import (
	"context"
	"net/http"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/ftl"
)

type requestIDKey struct{}

var requestID = ftl.Local[string]{Inherit: true}

// The readers stand for callees, so they are not inlined into the handler.
//
//go:noinline
func idFromLocal() string { return requestID.Get() }

//go:noinline
func idFromContext(ctx context.Context) string { return ctx.Value(requestIDKey{}).(string) }

// requestGroups times a layer that sets a request's id, and a handler that reads it four times.
func requestGroups() []group {
	const ours, peer = "ftlhttp", "context.WithValue"
	sum := 0
	readLocal := http.Handler(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		for range 4 {
			sum += len(idFromLocal())
		}
	}))
	readContext := http.Handler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		for range 4 {
			sum += len(idFromContext(r.Context()))
		}
	}))
	serve := func(s *http.Server) func(int) {
		return func(n int) {
			// The layers of context that a server gives a request, on its connection's goroutine.
			ctx := context.WithValue(context.WithValue(context.Background(), http.ServerContextKey, s), http.LocalAddrContextKey, nil)
			for range 2 {
				var cancel func()
				ctx, cancel = context.WithCancel(ctx)
				defer cancel()
			}
			r := must(http.NewRequestWithContext(ctx, http.MethodGet, "/request-1", nil))
			onPlain(func() {
				for range n {
					s.Handler.ServeHTTP(nil, r)
				}
			})
			keep(sum)
		}
	}
	withLocal := &http.Server{Handler: setLocal(readLocal)}
	ftlhttp.Install(withLocal)
	return []group{{
		section: "Locals", name: "A request that sets one value and reads it four times",
		setUp: fixed(
			contender{name: ours, run: serve(withLocal)},
			contender{name: peer, run: serve(&http.Server{Handler: setContext(readContext)})},
		),
		compare: against(ours, target{speed: 4}, peer),
	}}
}

//go:noinline
func setLocal(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requestID.Set(r.URL.Path)
		next.ServeHTTP(w, r)
	})
}

//go:noinline
func setContext(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), requestIDKey{}, r.URL.Path)))
	})
}
