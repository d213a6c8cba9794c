// This service has the request's id in every log line, outbound call and profile.
package main

import (
	"cmp"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"os"

	"github.com/fastlocal-go/fastlocal/fthread"
)

func main() {
	slog.SetDefault(newLogger(os.Stderr))
	listener, err := net.Listen("tcp", cmp.Or(os.Getenv("ADDRESS"), "localhost:8080"))
	if err != nil {
		log.Fatal(err)
	}
	self := "http://" + listener.Addr().String()

	mux := http.NewServeMux()
	mux.HandleFunc("/order", func(http.ResponseWriter, *http.Request) {
		tenant.Set("acme") // as your authentication would
		slog.Info("taking an order")
		fthread.Go(func() { reserve(self + "/stock") })
	})
	mux.HandleFunc("/stock", func(http.ResponseWriter, *http.Request) { slog.Info("reserving stock") })
	mux.HandleFunc("/stuck", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	mux.HandleFunc("/debug/pprof/", pprof.Index) // in production, keep these two on a private port
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)

	slog.Info("listening", "url", self)
	log.Fatal(serve(listener, mux))
}

// reserve is given neither the id nor a context.
func reserve(url string) {
	response, err := client.Get(url)
	if err != nil {
		slog.Error("no stock", "error", err)
		return
	}
	_ = response.Body.Close()
	slog.Info("reserved")
}
