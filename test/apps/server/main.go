// Server answers HTTP and gRPC requests on loopback, with pauses between them.
package main

import (
	"context"
	"expvar"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"
	health "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/fastlocal-go/fastlocal/contrib/ftlexpvar"
	"github.com/fastlocal-go/fastlocal/contrib/ftlgrpc"
	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
	"github.com/fastlocal-go/fastlocal/test/apps/internal/app"
)

var (
	served, ended atomic.Int64

	user   = ftl.Local[string]{Name: "user", Inherit: true, NeedsScope: true, Label: true, OnRemoval: func(string) { ended.Add(1) }}
	logger = slog.New(ftlslog.NewHandler(slog.NewJSONHandler(io.Discard, nil), ftlslog.Attr("user", &user))).With("app", "server")
)

func main() { app.Run(ftlexpvar.Publish, overHTTP, overGRPC) }

func serve(ctx context.Context, name string) {
	_, stale := user.Swap(name)
	app.Check(!stale, "a request found another's user")
	app.Must(0, fthread.Start(func() { logger.InfoContext(ctx, "serving") }).Wait())
	expvar.Do(func(v expvar.KeyValue) { app.Check(v.Value.String() != "", "a variable is empty") })
	served.Add(1)
}

func inBursts(request func(name string)) {
	for range 3 {
		app.Each(4, func(i int) { request(fmt.Sprint("user", i)) })
		runtime.GC()
		app.Pause()
	}
	app.CollectUntil("the requests have ended", func() bool { return ended.Load() == served.Load() })
}

func overHTTP() {
	l := app.Must(net.Listen("tcp", "127.0.0.1:0"))
	s := &http.Server{Handler: ftlhttp.Carry(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { serve(r.Context(), r.URL.Path) }))}
	ftlhttp.Install(s)
	go func() { app.Must(0, s.Serve(l)) }()
	inBursts(func(name string) {
		response, err := http.Get("http://" + l.Addr().String() + "/" + name)
		app.Must(0, err)
		app.Must(0, response.Body.Close())
	})
}

type checker struct {
	health.UnimplementedHealthServer
}

func (checker) Check(ctx context.Context, r *health.HealthCheckRequest) (*health.HealthCheckResponse, error) {
	serve(ctx, r.GetService())
	return new(health.HealthCheckResponse), nil
}

func overGRPC() {
	l := app.Must(net.Listen("tcp", "127.0.0.1:0"))
	s := grpc.NewServer(grpc.UnaryInterceptor(ftlgrpc.UnaryServerInterceptor()), grpc.NumStreamWorkers(2), experimental.BufferPool(new(recycler.Bytes)))
	health.RegisterHealthServer(s, checker{})
	go func() { app.Must(0, s.Serve(l)) }()
	client := health.NewHealthClient(app.Must(grpc.NewClient("passthrough:///"+l.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())))
	inBursts(func(name string) {
		app.Must(client.Check(context.Background(), &health.HealthCheckRequest{Service: name}))
	})
}
