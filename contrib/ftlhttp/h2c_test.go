//go:build !wasm

package ftlhttp_test

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

const (
	priorKnowledge = "PRI * HTTP/2.0\r\n\r\n"
	h2cUpgrade     = "GET / HTTP/1.1\r\nHost: h\r\nConnection: close, Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n\r\n"
	webSocket      = "GET / HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n"
)

// send writes a raw request to a server with scopes, and waits until that closes the connection.
func send(t *testing.T, request string, handler http.HandlerFunc) {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	ftlhttp.Install(server.Config)
	server.Start()
	defer server.Close()
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	_, err = io.WriteString(conn, request)
	require.NoError(t, err)
	_, err = io.ReadAll(conn)
	require.NoError(t, err)
	require.NoError(t, conn.Close())
}

func TestOneWarningOfATakeoverForHTTP2(t *testing.T) {
	hijack := func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
			assert.NoError(t, conn.Close())
		}
	}
	decline := func(w http.ResponseWriter, _ *http.Request) {
		assert.Implements(t, (*http.Flusher)(nil), w)
		assert.Implements(t, (*io.ReaderFrom)(nil), w)
		assert.NoError(t, http.NewResponseController(w).SetWriteDeadline(time.Time{}))
	}
	for _, request := range []string{priorKnowledge, h2cUpgrade} {
		ftlhttp.WarnedOfH2C.Store(false)
		log := testutil.CaptureLog(t)
		send(t, request, decline)
		send(t, webSocket, hijack)
		require.Empty(t, log.String())
		send(t, request, hijack)
		send(t, request, hijack)
		require.Equal(t, 1, strings.Count(log.String(), "h2c.NewHandler(ftlhttp.Middleware(h)"), request)
	}
}

func TestTheServersOwnUnencryptedHTTP2HasScopes(t *testing.T) {
	log := testutil.CaptureLog(t)
	protocols := new(http.Protocols)
	protocols.SetUnencryptedHTTP2(true)
	server := httptest.NewUnstartedServer(handle(func(r *http.Request) { assert.Same(t, r.Context(), ftlhttp.Context()) }))
	server.Config.Protocols = protocols
	ftlhttp.Install(server.Config)
	server.Start()
	defer server.Close()
	client := http.Client{Transport: &http.Transport{Protocols: protocols}}
	defer client.CloseIdleConnections()
	response, err := client.Get(server.URL)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, 2, response.ProtoMajor)
	require.Empty(t, log.String())
}
