package main

import (
	"crypto/rand"
	"io"
	"log/slog"
	"net"
	"net/http"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var (
	requestID = ftl.Local[string]{Name: "request_id", Inherit: true, NeedsScope: true, Label: true}
	tenant    = ftl.Local[string]{Name: "tenant", Inherit: true, NeedsScope: true}
)

// serve runs each request in a scope of its own.
func serve(listener net.Listener, handler http.Handler) error {
	server := &http.Server{Handler: identify(handler)}
	ftlhttp.Install(server)
	return server.Serve(listener)
}

// identify sets the request's id, and copies it into the request's context.
func identify(next http.Handler) http.Handler {
	next = ftlhttp.Carry(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requestID.Set(idOrNew(r.Header.Get("X-Request-Id")))
		next.ServeHTTP(w, r)
	})
}

// idOrNew returns the id that a client sent, or a new one if that is missing or too long.
func idOrNew(id string) string {
	if id == "" || len(id) > 128 {
		return rand.Text()
	}
	return id
}

// newLogger returns a logger that adds the two locals to each line.
func newLogger(w io.Writer) *slog.Logger {
	return slog.New(ftlslog.NewHandler(slog.NewJSONHandler(w, nil),
		ftlslog.ContextAttr("request_id", &requestID), ftlslog.Attr("tenant", &tenant)))
}
