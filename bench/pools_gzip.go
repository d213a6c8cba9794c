package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/fastlocal-go/fastlocal/recycler"
)

const (
	keepFor = time.Minute
	burst   = 32
)

// gzipServer returns a contender whose operation is a burst of requests to a server on
// loopback, which compresses each reply with a pooled writer.
func gzipServer(name string, get func() *gzip.Writer, put func(*gzip.Writer), made func() uint64) (contender, func()) {
	page := bytes.Repeat([]byte("<li>an item of the list</li>\n"), 100)
	var arrived sync.WaitGroup
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		z := get()
		defer put(z)
		z.Reset(w)
		w.Header().Set("Content-Encoding", "gzip")
		must(z.Write(page))
		arrived.Done()
		arrived.Wait() // for a backend that answers the whole burst at once
		must(z.Write(page))
		must(0, z.Close())
	}))
	client := server.Client()
	client.Transport.(*http.Transport).MaxIdleConnsPerHost = burst
	return contender{name: name, made: made, most: 1, between: func() { liveHeap(2) }, run: func(n int) {
		for range n {
			arrived.Add(burst)
			onCores(burst, func() {
				reply := must(client.Get(server.URL)) //nolint:bodyclose // closed below
				if must(io.Copy(io.Discard, reply.Body)) != int64(2*len(page)) {
					panic("a reply was cut short")
				}
				must(0, reply.Body.Close())
			})
		}
	}}, server.Close
}

func gzipGroup() group {
	return group{
		section: "Pools", name: "A burst of 32 gzipped HTTP replies, after two collections",
		setUp: func() ([]contender, func()) {
			var made atomic.Uint64
			std := &sync.Pool{New: func() any { made.Add(1); return gzip.NewWriter(nil) }}
			typed := &recycler.Typed[*gzip.Writer]{New: func() *gzip.Writer { return gzip.NewWriter(nil) }, KeepFor: keepFor}
			theirs, stopTheirs := gzipServer(bySyncPool, func() *gzip.Writer { return std.Get().(*gzip.Writer) }, func(z *gzip.Writer) { std.Put(z) }, made.Load)
			ours, stopOurs := gzipServer(byKeepFor, typed.Get, typed.Put, func() uint64 { return typed.Stats().Made })
			return []contender{theirs, ours}, func() { stopTheirs(); stopOurs() }
		},
		compare: against(byKeepFor, target{made: 0.1}, bySyncPool),
	}
}
