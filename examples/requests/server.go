package main

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// requestID follows a request into its callees and its fthread goroutines. With NeedsScope,
// setting it would panic if the server gave its requests no scope.
var requestID = ftl.Local[string]{Name: "request", Inherit: true, NeedsScope: true}

// session stands for a resource that a goroutine opens on first use, and that must
// be closed when its request or goroutine ends. Plain goroutines use it too, so it
// does without NeedsScope.
var session = ftl.Local[*string]{
	Name:      "session",
	Init:      func() *string { opened.Add(1); return new(requestID.Get()) },
	OnRemoval: func(*string) { closed.Add(1) },
}

var opened, closed atomic.Int64

// setUp gives s its handler, and then has each request run in a scope of its own.
func setUp(s *http.Server, logs io.Writer) {
	logger := slog.New(ftlslog.NewHandler(slog.NewJSONHandler(logs, nil), ftlslog.Attr("request", &requestID)))
	s.Handler = identify(ftlhttp.Carry(answer(logger)))
	ftlhttp.Install(s)
}

// identify is middleware that sets the request id.
func identify(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if stale, ok := requestID.Swap(r.Header.Get("X-Request-Id")); ok {
			http.Error(w, "found the id of request "+stale, http.StatusInternalServerError)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// answer replies with the request id as a deep callee, a child goroutine and a plain
// goroutine each saw it.
func answer(logger *slog.Logger) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var inChild string
		child := fthread.Start(func() {
			inChild = deepCallee(3)
			logger.InfoContext(ftlhttp.Context(), r.URL.Path)
		})

		// A plain goroutine inherits nothing, and the cleaner closes its session. Its
		// log line still has the id, which Carry put in the context.
		inPlain := make(chan string, 1)
		go func() {
			logger.InfoContext(r.Context(), r.URL.Path)
			inPlain <- deepCallee(3)
		}()

		logger.Info(r.URL.Path)
		if err := child.Wait(); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		_, _ = fmt.Fprintf(w, "callee=%s child=%s plain=%s", deepCallee(20), inChild, <-inPlain) // the client checks
	})
}

func deepCallee(depth int) string {
	if depth > 0 {
		return deepCallee(depth - 1)
	}
	return *session.Get()
}
