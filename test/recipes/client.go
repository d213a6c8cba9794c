package main

import (
	"net/http"
	"strings"
	"unicode"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
)

// client is for calls to your own services. It tells them the request's id and tenant.
var client = &http.Client{Transport: forwarder{http.DefaultTransport}}

var forwarded = []ftlslog.Field{
	ftlslog.ContextAttr("X-Request-Id", &requestID),
	ftlslog.Attr("X-Tenant", &tenant),
}

type forwarder struct{ next http.RoundTripper }

func (f forwarder) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context()) // the caller may use its request again
	r.Header.Del("X-Request-Id")
	r.Header.Del("X-Tenant")
	for attr := range ftlslog.Attrs(r.Context(), forwarded...) {
		if value := attr.Value.String(); fitsInHeader(value) {
			r.Header.Set(attr.Key, value)
		}
	}
	return f.next.RoundTrip(r)
}

// fitsInHeader reports whether a header would deliver the value unchanged.
func fitsInHeader(value string) bool {
	return value == strings.TrimSpace(value) && !strings.ContainsFunc(value, unicode.IsControl)
}
