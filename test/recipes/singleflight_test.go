package main

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestOnlyOneTenantsRequestsShareALoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		finish := make(chan struct{})
		load := func(ctx context.Context) (any, error) {
			<-finish
			return who(), ctx.Err()
		}
		ask := func(ctx context.Context, id, name, key string) <-chan string {
			result := make(chan string, 1)
			go asRequest(id, name, func() {
				value, err := loadShared(ctx, key, load)
				result <- fmt.Sprintf("%s got %v, %v", who(), value, err)
			})
			synctest.Wait()
			return result
		}
		impatient, giveUp := context.WithCancel(t.Context())
		first := ask(impatient, "r-1", "acme", "prices")
		second := ask(t.Context(), "r-2", "acme", "prices")
		other := ask(t.Context(), "r-3", "globex", "prices")
		anonymous := ask(t.Context(), "r-4", "", "acmeprices")

		giveUp()
		require.Equal(t, "r-1/acme got <nil>, context canceled", <-first)
		close(finish)
		require.Equal(t, "r-2/acme got r-1/acme, <nil>", <-second)
		require.Equal(t, "r-3/globex got r-3/globex, <nil>", <-other)
		require.Equal(t, "r-4/ got r-4/, <nil>", <-anonymous)
	})
}
