package main

import (
	"context"
	"strconv"

	"golang.org/x/sync/singleflight"

	"github.com/fastlocal-go/fastlocal/fthread"
)

var loads singleflight.Group

// loadShared lets the concurrent requests of one tenant share a call of load.
func loadShared(ctx context.Context, key string, load func(context.Context) (any, error)) (any, error) {
	call := fthread.WrapResult(func() (any, error) {
		return load(context.WithoutCancel(ctx)) // the others still wait if this caller gives up
	})
	select {
	case result := <-loads.DoChan(strconv.Quote(tenant.Get())+key, call):
		return result.Val, result.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
