package main

import (
	"net/http"
	"time"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
)

// withTimeout is http.TimeoutHandler for a handler that uses the request's locals.
func withTimeout(h http.Handler, limit time.Duration) http.Handler {
	return ftlhttp.Carry(http.TimeoutHandler(ftlhttp.Resume(h), limit, "too slow"))
}
