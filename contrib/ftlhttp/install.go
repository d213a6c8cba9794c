package ftlhttp

import (
	"context"
	"log"
	"net"
	"net/http"
	"runtime/debug"
	"sync"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Install gives each request to s a scope, as [Middleware] does, outside all other
// middleware. Call it before serving. A nil Handler means [http.DefaultServeMux], as usual.
//
// It still holds if s.Handler is assigned later, as some frameworks do when they start. For that
// it wraps s.BaseContext and s.ConnContext, of which either may be assigned later too, but not both.
//
// If a handler panics, the server's line about that is logged while the request still has its values.
// Those of an inner scope, such as one from Middleware or an earlier Install, are gone by then.
//
// A handler from golang.org/x/net/http2/h2c serves HTTP/2 requests by itself, so they never
// pass through here, and a warning is logged. Put Middleware inside that handler instead, or
// replace it with [http.Server.Protocols].
func Install(s *http.Server) {
	if s == nil {
		panic("ftlhttp: Install called with a nil server")
	}
	wrap(s, true)

	// Both hooks run before a listener's first connection. So only the first call writes
	// to s.Handler, and no request is reading it then.
	var mu sync.Mutex
	restore := func() {
		mu.Lock()
		defer mu.Unlock()
		wrap(s, false)
	}
	base, conn := s.BaseContext, s.ConnContext
	s.BaseContext = func(l net.Listener) context.Context {
		defer restore()
		if base == nil {
			return context.Background()
		}
		return base(l)
	}
	s.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		defer restore()
		if conn == nil {
			return ctx
		}
		return conn(ctx, c)
	}
}

func wrap(s *http.Server, watch bool) {
	next := s.Handler
	if h, ok := next.(*installed); ok && h.server == s {
		return
	}
	if next == nil {
		next = http.DefaultServeMux
	}
	s.Handler = &installed{s, next, watch}
}

// An installed is the outermost handler of a server.
type installed struct {
	server *http.Server
	next   http.Handler

	// watch is false for a handler that was assigned after Install. If that one serves h2c,
	// it may well have Install's handler inside, and then deserves no warning.
	watch bool
}

func (h *installed) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.watch {
		w = watch(w, r)
	}
	m := slots.Current()
	outermost := !m.Scoped()
	inScope(m, r, func() {
		returned := false
		defer func() {
			// Any other caller than the server may want to recover the panic itself.
			if !returned && outermost && r.Context().Value(http.ServerContextKey) == h.server && h.server.Handler == h {
				h.abort(r, recover())
			}
		}()
		h.next.ServeHTTP(w, r)
		returned = true
	})
}

// abort logs a panic as the server would once the scope has ended, and then has the server
// drop the connection in silence. A nil value stands for a call of Goexit.
func (h *installed) abort(r *http.Request, value any) {
	if value == nil {
		return
	}
	if value != http.ErrAbortHandler {
		protocol, logger := "http", h.server.ErrorLog
		if r.ProtoMajor == 2 {
			protocol = "http2"
		}
		if logger == nil {
			logger = log.Default()
		}
		logger.Printf("%s: panic serving %v: %v\n%s", protocol, r.RemoteAddr, value, debug.Stack())
	}
	panic(http.ErrAbortHandler)
}
