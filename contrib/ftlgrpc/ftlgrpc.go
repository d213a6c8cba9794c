// Package ftlgrpc gives each call to a gRPC server its own goroutine-local values.
//
// With [grpc.NumStreamWorkers] a server runs many calls on one goroutine, so a local
// that one call sets would still be there for the next. The interceptors run each call
// in a scope, whose values are released when the handler returns. Without workers they
// still release the values at once, where otherwise a garbage collection would.
//
// Put them first in their chains. The first time that a call meets values set outside
// any scope, as by an earlier interceptor or a stats handler, a warning goes to the
// default [log/slog] logger.
package ftlgrpc

import (
	"context"
	"log/slog"
	"sync/atomic"

	"google.golang.org/grpc"

	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

// UnaryServerInterceptor returns an interceptor that runs each unary call in a scope.
// The server encodes the response after the scope has ended, so the response must not
// point into anything that a local's OnRemoval releases.
func UnaryServerInterceptor() grpc.UnaryServerInterceptor {
	return func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
		inScope(func() { response, err = handler(ctx, request) })
		return response, err
	}
}

// StreamServerInterceptor returns an interceptor that runs each stream in one scope,
// for all of its messages.
func StreamServerInterceptor() grpc.StreamServerInterceptor {
	return func(server any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handler grpc.StreamHandler) (err error) {
		inScope(func() { err = handler(server, stream) })
		return err
	}
}

var warned atomic.Bool

func inScope(fn func()) {
	if internalmap.Len() > 0 && !fthread.IsFast() && !warned.Load() {
		var types, names []string // the values themselves may be secret
		for _, entry := range internalmap.List() {
			if !entry.Borrowed {
				types, names = append(types, entry.Type.String()), append(names, entry.Name)
			}
		}
		if types != nil && !warned.Swap(true) {
			slog.Warn("ftlgrpc: goroutine-local values were set outside any scope, so the next call on this worker "+
				"can see them; put ftlgrpc's interceptors first, and set no local in a stats handler", "types", types, "names", names)
		}
	}
	fthread.Run(fn)
}
