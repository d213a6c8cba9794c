package ftlhttp

import (
	"bufio"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"

	"github.com/fastlocal-go/fastlocal/internal/slots"
)

// Each warning is logged once in a process.
var warnedOfUnscoped, warnedOfH2C atomic.Bool

func warnOfUnscoped(m *slots.Map) {
	var types, names []string // the values themselves may be secret
	for _, slot := range m.List() {
		if slot.Owned() {
			types, names = append(types, slot.Type().String()), append(names, slot.Name())
		}
	}
	slog.Warn("ftlhttp: goroutine-local values were set outside any scope, so the next request on this "+
		"connection can see them; call ftlhttp.Install on the server after setting its Handler", "types", types, "names", names)
}

// watch returns w, or a wrapper of it if r asks for HTTP/2 in one of the two ways into h2c.
func watch(w http.ResponseWriter, r *http.Request) http.ResponseWriter {
	if h1, ok := w.(http1Writer); ok && (r.Method == "PRI" || len(r.Header["Http2-Settings"]) > 0) {
		return watched{h1}
	}
	return w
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
