package main

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAHandlerBehindATimeoutHasTheValues(t *testing.T) {
	var seen string
	h := withTimeout(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		seen = who()
		tenant.Set("globex") // would panic without a scope
	}), time.Minute)
	asRequest("r-1", "acme", func() {
		h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil))
		require.Equal(t, "r-1/acme", seen)
		require.Equal(t, "r-1/acme", who())
	})
}
