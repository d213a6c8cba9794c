// Package ftlhttp gives each net/http request its own goroutine-local values.
//
// A server runs all the requests of a keep-alive connection on one goroutine, so a
// local that one request sets would still be there for the next. [Install] prevents
// that: it runs each request in a scope, whose values are released when the request ends.
package ftlhttp

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// requestContext is not an ftl.Local, so that a request finds its goroutine's map only once.
var requestContext slots.Var[context.Context]

func init() { requestContext.Bind(slots.Options[context.Context]{Inherit: true}) }

// Install puts [Middleware] around the handler of s, and so outside all other
// middleware. Call it after setting s.Handler, and before serving. A nil Handler
// means [http.DefaultServeMux], as usual.
//
// A handler from golang.org/x/net/http2/h2c serves HTTP/2 requests by itself, so they never
// pass through here, and a warning is logged. Put Middleware inside that handler instead, or
// replace it with [http.Server.Protocols].
func Install(s *http.Server) {
	if s == nil {
		panic("ftlhttp: Install called with a nil server")
	}
	if s.Handler == nil {
		s.Handler = http.DefaultServeMux
	}
	s.Handler = Middleware(s.Handler)
}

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
		ctx, m := r.Context(), slots.Current()
		if m.Unscoped() && ctx.Value(http.ServerContextKey) != nil && !warnedOfUnscoped.Swap(true) {
			warnOfUnscoped(m)
		}
		if h1, ok := w.(http1Writer); ok && (r.Method == "PRI" || len(r.Header["Http2-Settings"]) > 0) {
			w = watched{h1} // those are the two ways into h2c
		}
		m.Run(func() {
			requestContext.Store(&m.Table, ctx, true)
			next.ServeHTTP(w, r)
		})
	})
}

// UpdateContext makes [Context] return the request's context as it is at this layer,
// until next returns. Put it inside middleware that adds to the context. It opens no
// scope, so all locals stay visible.
func UpdateContext(next http.Handler) http.Handler {
	mustHave(next, "UpdateContext")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requestContext.With(&slots.Current().Table, r.Context(), func() { next.ServeHTTP(w, r) })
	})
}

// Carry adds the values of the inheritable locals to the request's context, and then
// does what [UpdateContext] does. Put it inside the middleware that sets them. Package
// ftlslog and [ftl.Local.LookupContext] then find them on any goroutine that has the
// context, also after the request has ended. So Locals with OnRemoval are left out, since
// their values may by then belong to another request, and so are those with Clone, since
// nobody could tell when to release the clones.
func Carry(next http.Handler) http.Handler {
	mustHave(next, "Carry")
	next = UpdateContext(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(ftl.NewContext(r.Context(), ftl.CaptureBorrowed())))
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
func Context() context.Context {
	if ctx, ok := requestContext.Load(&slots.Find().Table); ok {
		return ctx
	}
	return context.Background()
}

func mustHave(next http.Handler, caller string) {
	if next == nil {
		panic("ftlhttp: " + caller + " called with a nil handler")
	}
}

// Each warning is logged once in a process.
var warnedOfUnscoped, warnedOfH2C atomic.Bool

func warnOfUnscoped(m *slots.Map) {
	var types []string // the values themselves may be secret
	for _, slot := range m.List() {
		if slot.Owned() {
			types = append(types, slot.Type().String())
		}
	}
	slog.Warn("ftlhttp: goroutine-local values were set outside any scope, so the next request on this "+
		"connection can see them; call ftlhttp.Install on the server after setting its Handler", "types", types)
}

// An http1Writer has the optional methods that handlers look for in net/http's own writer.
type http1Writer interface {
	http.ResponseWriter
	http.Flusher
	http.Hijacker
	http.CloseNotifier //nolint:staticcheck // routers still assert it
	io.ReaderFrom
	io.StringWriter
}

// A watched writer warns if a handler takes over the connection. The request alone is no
// reason to: some clients offer HTTP/2 to every server, and most servers decline.
type watched struct{ http1Writer }

func (w watched) Unwrap() http.ResponseWriter { return w.http1Writer }

func (w watched) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if !warnedOfH2C.Swap(true) {
		slog.Warn("ftlhttp: a handler took over a connection to serve HTTP/2, and its requests get no scope from " +
			"outside it; write h2c.NewHandler(ftlhttp.Middleware(h), ...) instead, or use http.Server.Protocols")
	}
	return w.http1Writer.Hijack()
}
