package ftlgrpc_test

import (
	"google.golang.org/grpc"
	"google.golang.org/grpc/experimental"

	"github.com/fastlocal-go/fastlocal/contrib/ftlgrpc"
	"github.com/fastlocal-go/fastlocal/recycler"
)

func Example() {
	var buffers recycler.Bytes
	server := grpc.NewServer(
		grpc.ChainUnaryInterceptor(ftlgrpc.UnaryServerInterceptor()), // and then your own
		grpc.ChainStreamInterceptor(ftlgrpc.StreamServerInterceptor()),
		grpc.NumStreamWorkers(8),
		experimental.BufferPool(&buffers), // optional
	)
	defer server.Stop()
	// Register services, and call server.Serve.
}
