package ftlgrpc_test

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/grpc/experimental"

	"github.com/fastlocal-go/fastlocal/contrib/ftlgrpc"
	"github.com/fastlocal-go/fastlocal/ftl"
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

func ExampleUnaryServerInterceptor() {
	user := ftl.Local[string]{OnRemoval: func(name string) { fmt.Println("released", name) }}
	handler := func(context.Context, any) (any, error) {
		user.Set("admin")
		return "done", nil
	}
	// A server makes this call on one of its workers.
	response, err := ftlgrpc.UnaryServerInterceptor()(context.Background(), nil, nil, handler)
	fmt.Printf("%v %v, and the next call finds %q\n", response, err, user.Get())
	// Output:
	// released admin
	// done <nil>, and the next call finds ""
}
