package ftlgrpc_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"
	pb "google.golang.org/grpc/interop/grpc_testing"
	"google.golang.org/grpc/status"

	"github.com/fastlocal-go/fastlocal/contrib/ftlgrpc"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/recycler"
)

// echo keeps each call's payload in a local, and answers with what a child goroutine finds there.
type echo struct {
	pb.UnimplementedTestServiceServer
	payload         ftl.Local[[]byte]
	stale, released atomic.Int32
}

func (e *echo) begin(body []byte) {
	if _, ok := e.payload.Swap(body); ok {
		e.stale.Add(1)
	}
}

func (e *echo) answer() *pb.Payload {
	p := new(pb.Payload)
	<-fthread.Start(func() { p.Body = e.payload.Get() }).Done()
	return p
}

func (e *echo) UnaryCall(_ context.Context, r *pb.SimpleRequest) (*pb.SimpleResponse, error) {
	e.begin(r.Payload.Body)
	return &pb.SimpleResponse{Payload: e.answer()}, nil
}

// FullDuplexCall answers every message with the payload of the first.
func (e *echo) FullDuplexCall(stream pb.TestService_FullDuplexCallServer) error {
	for first := true; ; first = false {
		r, err := stream.Recv()
		if err == io.EOF {
			return status.Error(codes.Aborted, "the end")
		} else if err != nil {
			return err
		}
		if first {
			e.begin(r.Payload.Body)
		}
		if err := stream.Send(&pb.StreamingOutputCallResponse{Payload: e.answer()}); err != nil {
			return err
		}
	}
}

// counted is a pool that shows whether gRPC uses it.
type counted struct {
	recycler.Bytes
	puts atomic.Int32
}

func (c *counted) Put(b *[]byte) { c.puts.Add(1); c.Bytes.Put(b) }

const clients, rounds = 4, 50

// exercise makes 400 calls, half of them streams, to a server with two workers.
func exercise(t *testing.T, options ...grpc.ServerOption) *echo {
	t.Helper()
	e := new(echo)
	e.payload.Inherit, e.payload.OnRemoval = true, func([]byte) { e.released.Add(1) }
	var serverPool, clientPool counted
	server := grpc.NewServer(append(options, grpc.NumStreamWorkers(2), experimental.BufferPool(&serverPool))...)
	defer server.Stop()
	pb.RegisterTestServiceServer(server, e)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { assert.NoError(t, server.Serve(listener)) }()
	conn, err := grpc.NewClient("passthrough:///"+listener.Addr().String(), grpc.WithNoProxy(),
		grpc.WithTransportCredentials(insecure.NewCredentials()), experimental.WithBufferPool(&clientPool))
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close()) }()
	client := pb.NewTestServiceClient(conn)

	var callers sync.WaitGroup
	for c := range clients {
		callers.Go(func() {
			for i := range rounds {
				// From a few bytes to several frames, and different in each call.
				payload := &pb.Payload{Body: []byte(strings.Repeat(fmt.Sprintf("%d-%d,", c, i), 1+i*i*4))}
				response, err := client.UnaryCall(t.Context(), &pb.SimpleRequest{Payload: payload})
				assert.NoError(t, err)
				assert.Equal(t, payload.Body, response.GetPayload().GetBody())
				callStream(t, client, payload)
			}
		})
	}
	callers.Wait()
	_, err = client.EmptyCall(t.Context(), new(pb.Empty))
	require.Equal(t, codes.Unimplemented, status.Code(err))
	require.Positive(t, serverPool.puts.Load())
	require.Positive(t, clientPool.puts.Load())
	return e
}

func callStream(t *testing.T, client pb.TestServiceClient, payload *pb.Payload) {
	stream, err := client.FullDuplexCall(t.Context())
	if !assert.NoError(t, err) {
		return
	}
	for _, sent := range []*pb.Payload{payload, {}} {
		assert.NoError(t, stream.Send(&pb.StreamingOutputCallRequest{Payload: sent}))
		response, err := stream.Recv()
		assert.NoError(t, err)
		assert.Equal(t, payload.Body, response.GetPayload().GetBody())
	}
	assert.NoError(t, stream.CloseSend())
	_, err = stream.Recv()
	assert.Equal(t, codes.Aborted, status.Code(err))
}

var (
	unary  = grpc.ChainUnaryInterceptor(ftlgrpc.UnaryServerInterceptor())
	stream = grpc.ChainStreamInterceptor(ftlgrpc.StreamServerInterceptor())
)

func TestCallsOnOneWorkerShareNothing(t *testing.T) {
	require.Positive(t, exercise(t).stale.Load(), "without the interceptors")

	e := exercise(t, unary, stream)
	require.Zero(t, e.stale.Load())
	require.EqualValues(t, 2*clients*rounds, e.released.Load())
}

func TestOneWarningOfValuesOutsideAnyScope(t *testing.T) {
	ftlgrpc.Warned.Store(false)
	var user ftl.Local[string]
	auth := grpc.ChainUnaryInterceptor(func(ctx context.Context, r any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
		user.Set("admin")
		return next(ctx, r)
	})
	bind := grpc.ChainUnaryInterceptor(func(ctx context.Context, r any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (response any, err error) {
		user.With("admin", func() { response, err = next(ctx, r) })
		return response, err
	})
	var log strings.Builder
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))

	exercise(t, unary, stream, auth, unary)
	exercise(t, bind, unary, stream)
	require.Empty(t, log.String(), "a scope is outermost, or the value is bound for one call")
	exercise(t, auth, unary, stream)
	require.Equal(t, 1, strings.Count(log.String(), "outside any scope"))
	require.Contains(t, log.String(), "types=[string]")
}
