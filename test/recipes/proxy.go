package main

import (
	"net/http/httputil"
	"net/url"

	"github.com/fastlocal-go/fastlocal/recycler"
)

var copyBuffers = recycler.Typed[[]byte]{New: func() []byte { return make([]byte, 32<<10) }}

func newProxy(backend *url.URL) *httputil.ReverseProxy {
	return &httputil.ReverseProxy{
		Rewrite:    func(r *httputil.ProxyRequest) { r.SetURL(backend) },
		BufferPool: &copyBuffers,
	}
}
