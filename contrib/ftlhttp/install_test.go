//go:build !wasm

package ftlhttp_test

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
	"github.com/fastlocal-go/fastlocal/internalmap"
)

// fetch returns the body of the response, or else the error.
func fetch(client *http.Client, url string) string {
	response, err := client.Get(url)
	if err != nil {
		return "error: " + err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body) // the caller compares it
	return string(body)
}

func TestInstallSurvivesTheAssignmentOfHandler(t *testing.T) {
	base := func(s *http.Server) {
		s.BaseContext = func(net.Listener) context.Context { return context.WithValue(t.Context(), userKey{}, "own") }
	}
	conn := func(s *http.Server) {
		s.ConnContext = func(ctx context.Context, _ net.Conn) context.Context { return context.WithValue(ctx, userKey{}, "own") }
	}
	for name, steps := range map[string][2]func(*http.Server){
		"BaseContext before": {base, ftlhttp.Install},
		"BaseContext after":  {ftlhttp.Install, base},
		"ConnContext before": {conn, ftlhttp.Install},
		"ConnContext after":  {ftlhttp.Install, conn},
	} {
		t.Run(name, func(t *testing.T) {
			s := new(http.Server)
			steps[0](s)
			steps[1](s)
			s.Handler = auth(whoami)
			defer func() { assert.NoError(t, s.Close()) }()
			testutil.Parallel(3, func(int) {
				l, err := net.Listen("tcp", "127.0.0.1:0")
				if !assert.NoError(t, err) {
					return
				}
				go func() { _ = s.Serve(l) }() // until Close
				client, url := &http.Client{Transport: new(http.Transport)}, "http://"+l.Addr().String()
				defer client.CloseIdleConnections()
				assert.Equal(t, "secret/own", fetch(client, url+"?secret"))
				assert.Equal(t, "/own", fetch(client, url))
			})
		})
	}
}

func TestTheLineAboutAPanicHasTheRequestsValues(t *testing.T) {
	for protocol, http2 := range map[string]bool{"http": false, "http2": true} {
		var log testutil.Log
		s := httptest.NewUnstartedServer(auth(handle(func(r *http.Request) {
			if r.URL.Path == "/abort" {
				panic(http.ErrAbortHandler)
			}
			panic("boom")
		})))
		s.Config.ErrorLog = slog.NewLogLogger(ftlslog.NewHandler(slog.NewTextHandler(&log, nil), ftlslog.Attr("user", &user)), slog.LevelError)
		ftlhttp.Install(s.Config)
		s.EnableHTTP2 = http2
		s.StartTLS()
		require.Contains(t, fetch(s.Client(), s.URL+"?ann"), "error")
		require.Contains(t, fetch(s.Client(), s.URL+"/abort?bob"), "error")
		s.Close()
		require.Equal(t, 1, strings.Count(log.String(), "panic serving"), log.String())
		require.Regexp(t, protocol+`: panic serving 127.0.0.1:\d+: boom.*install_test.go.*user=ann`, log.String())
	}
}

func TestAnOuterRecoverySeesThePanicItself(t *testing.T) {
	boom := handle(func(*http.Request) { panic("boom") })
	recovery := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, testutil.Panic(func() { next.ServeHTTP(w, r) })) // the client checks
		})
	}
	for name, setUp := range map[string]func(*http.Server){
		"around Middleware": func(s *http.Server) { s.Handler = recovery(ftlhttp.Middleware(boom)) },
		"around Install":    func(s *http.Server) { ftlhttp.Install(s); s.Handler = recovery(s.Handler) },
		"around a request that is routed again": func(s *http.Server) {
			mux := http.NewServeMux()
			mux.Handle("/boom", boom)
			mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
				r = r.Clone(r.Context())
				r.URL.Path = "/boom"
				recovery(s.Handler).ServeHTTP(w, r)
			})
			s.Handler = mux
			ftlhttp.Install(s)
		},
	} {
		s := httptest.NewUnstartedServer(boom)
		setUp(s.Config)
		s.Start()
		require.Equal(t, "boom", fetch(s.Client(), s.URL), name)
		s.Close()
	}
	s := &http.Server{Handler: boom}
	ftlhttp.Install(s)
	require.Equal(t, "boom", testutil.Panic(func() { serve(s.Handler) }))
}

func TestTheRequestsContextIsNotAmongTheLocals(t *testing.T) {
	ftlhttp.Middleware(ftlhttp.Carry(handle(func(r *http.Request) {
		require.Zero(t, ftl.Len())
		require.Empty(t, internalmap.List())
		user.Set("u")
		ftl.RemoveAll()
		require.Empty(t, user.Get())
		require.Same(t, r.Context(), ftlhttp.Context())
	}))).ServeHTTP(nil, new(http.Request).WithContext(t.Context()))
}
