package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestTheProxyReusesItsBuffers(t *testing.T) {
	const clients, rounds, repeats = 4, 50, 20_000
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, strings.Repeat(r.URL.Path, repeats)) // the client checks
	}))
	defer backend.Close()
	target, err := url.Parse(backend.URL)
	require.NoError(t, err)
	proxy := httptest.NewServer(newProxy(target))
	defer proxy.Close()

	testutil.NoGC(t)
	before := copyBuffers.Stats().Made
	testutil.Parallel(clients, func(c int) {
		for i := range rounds {
			path := fmt.Sprintf("/%d-%d", c, i)
			assert.True(t, get(t, proxy, path) == strings.Repeat(path, repeats), path)
		}
	})
	require.Positive(t, copyBuffers.Stats().Made)
	require.Less(t, int(copyBuffers.Stats().Made-before), clients*rounds/2)
}
