package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/fthread"
)

// inHandler runs fn behind identify, with the context of a request that has the given id.
func inHandler(id string, fn func(context.Context)) {
	request := httptest.NewRequest(http.MethodGet, "/", nil)
	request.Header.Set("X-Request-Id", id)
	fthread.RunDetached(func() {
		identify(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fn(r.Context()) })).ServeHTTP(nil, request)
	})
}

func TestOutboundCalls(t *testing.T) {
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprint(w, r.Header["X-Request-Id"], r.Header["X-Tenant"]) // the client checks
	}))
	defer backend.Close()
	request, err := http.NewRequest(http.MethodGet, backend.URL, nil)
	require.NoError(t, err)
	call := func(t *testing.T, r *http.Request) string {
		response, err := client.Do(r)
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, errors.Join(err, response.Body.Close()))
		return string(body)
	}

	t.Run("a request that is used again keeps nothing", func(t *testing.T) {
		asRequest("r-1", "acme", func() { require.Equal(t, "[r-1] [acme]", call(t, request)) })
		asRequest("r-2", "", func() { require.Equal(t, "[r-2] []", call(t, request)) })
		require.Equal(t, "[] []", call(t, request))
	})
	t.Run("a header that was copied from a client is dropped", func(t *testing.T) {
		copied := request.Clone(t.Context())
		copied.Header.Set("X-Tenant", "acme")
		asRequest("r-1", "", func() { require.Equal(t, "[r-1] []", call(t, copied)) })
	})
	t.Run("a tenant that is set after Carry is sent", func(t *testing.T) {
		inHandler("r-1", func(ctx context.Context) {
			tenant.Set("acme")
			require.Equal(t, "[r-1] [acme]", call(t, request.WithContext(ctx)))
		})
	})
	t.Run("a call for another request has that one's values alone", func(t *testing.T) {
		var anonymous *http.Request
		inHandler("r-1", func(ctx context.Context) { anonymous = request.WithContext(ctx) })
		require.Equal(t, "[r-1] []", call(t, anonymous))
		asRequest("r-2", "acme", func() { require.Equal(t, "[r-1] []", call(t, anonymous)) })
		inHandler("r-3", func(context.Context) {
			tenant.Set("acme")
			require.Equal(t, "[r-1] []", call(t, anonymous))
		})
	})
	t.Run("a value that is no valid header is left out", func(t *testing.T) {
		for _, bad := range []string{"a\r\nX-Tenant: b", "a\nb", "a\x00", "a\x7f", " acme", "acme\t"} {
			asRequest(bad, "acme", func() { require.Equal(t, "[] [acme]", call(t, request), "%q", bad) })
			asRequest("r-1", bad, func() { require.Equal(t, "[r-1] []", call(t, request), "%q", bad) })
		}
		asRequest("r 1", `"Müller"`, func() { require.Equal(t, `[r 1] ["Müller"]`, call(t, request)) })
	})
}
