//go:build !wasm

package ftlhttp_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/rt"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestRequestsOnOneConnectionShareNothing(t *testing.T) {
	var released atomic.Int32
	l := ftl.Local[int]{OnRemoval: func(int) { released.Add(1) }}
	var goroutines sync.Map
	server := httptest.NewServer(ftlhttp.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		goroutines.Store(rt.ID(), true)
		_, dirty := l.Swap(1)
		assert.False(t, dirty)
		assert.NoError(t, fthread.Start(func() { assert.Same(t, r.Context(), ftlhttp.Context()) }).Wait())
		assert.Implements(t, (*http.Hijacker)(nil), w)
		assert.Implements(t, (*http.Flusher)(nil), w)
		assert.Implements(t, (*io.ReaderFrom)(nil), w)
	})))
	defer server.Close()
	for i := range 3 {
		response, err := server.Client().Get(server.URL)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.EqualValues(t, i+1, released.Load())
	}
	served := 0
	for range goroutines.Range {
		served++
	}
	require.Equal(t, 1, served, "one goroutine served them all")
}

func TestOutsideARequest(t *testing.T) {
	require.Equal(t, context.Background(), ftlhttp.Context())
	require.Contains(t, testutil.Panic(func() { ftlhttp.Middleware(nil) }), "nil handler")
}

func ExampleMiddleware() {
	deepCallee := func() { fmt.Println("cancelled:", ftlhttp.Context().Err() != nil) }
	handler := ftlhttp.Middleware(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { deepCallee() }))

	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/", nil))
	// Output: cancelled: true
}
