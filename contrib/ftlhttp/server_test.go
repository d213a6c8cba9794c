//go:build !wasm

package ftlhttp_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

type (
	userName string
	userKey  struct{}
)

var user = ftl.Local[userName]{Inherit: true}

// auth takes the user from the query, if it is there, into a local and the context.
func auth(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if name := r.URL.RawQuery; name != "" {
			user.Set(userName(name))
			r = r.WithContext(context.WithValue(r.Context(), userKey{}, name))
		}
		next.ServeHTTP(w, r)
	})
}

var whoami = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
	_, _ = fmt.Fprintf(w, "%s/%v", user.Get(), ftlhttp.Context().Value(userKey{})) // the client checks
})

// answers makes a request as "secret" and then two anonymous ones, on one connection.
func answers(t *testing.T, handler http.Handler, install bool) (list []string) {
	t.Helper()
	server := httptest.NewUnstartedServer(handler)
	if install {
		ftlhttp.Install(server.Config)
	}
	server.Start()
	defer server.Close()
	for _, query := range []string{"?secret", "", ""} {
		response, err := server.Client().Get(server.URL + query)
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		list = append(list, string(body))
	}
	return list
}

func TestTheNextRequestIsAnonymous(t *testing.T) {
	timeout := func(h http.Handler) http.Handler { return http.TimeoutHandler(h, time.Minute, "") }
	for name, handler := range map[string]http.Handler{
		"UpdateContext":     auth(ftlhttp.UpdateContext(whoami)),
		"Carry":             auth(ftlhttp.Carry(whoami)),
		"a nested scope":    auth(ftlhttp.Middleware(whoami)),
		"another goroutine": auth(ftlhttp.Carry(timeout(ftlhttp.Resume(whoami)))),
	} {
		t.Run(name, func(t *testing.T) {
			require.Equal(t, []string{"secret/secret", "/<nil>", "/<nil>"}, answers(t, handler, true))
		})
	}
}

func TestInstallServesTheDefaultMux(t *testing.T) {
	defer func(mux *http.ServeMux) { http.DefaultServeMux = mux }(http.DefaultServeMux)
	http.DefaultServeMux = http.NewServeMux()
	http.Handle("/", auth(whoami))
	require.Equal(t, []string{"secret/<nil>", "/<nil>", "/<nil>"}, answers(t, nil, true))
}

func TestOneWarningOfValuesOutsideAnyScope(t *testing.T) {
	if !testutil.InChild() { // a process warns once
		out, err := testutil.Child(t)
		require.NoError(t, err, out)
		return
	}
	log, inside := testutil.CaptureLog(t), auth(ftlhttp.Middleware(whoami))
	answers(t, inside, true)
	answers(t, ftlhttp.UpdateContext(ftlhttp.Middleware(whoami)), false)
	testutil.Do(func() { inside.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/?secret", nil)) })
	require.Empty(t, log.String(), "a scope is outermost, the value is bound for one call, or there is no server")

	require.Equal(t, "secret/<nil>", answers(t, inside, false)[1], "the mistake")
	require.Equal(t, 1, strings.Count(log.String(), "\n"))
	require.Regexp(t, `level=WARN .*outside any scope.*ftlhttp.Install.*types=\[ftlhttp_test.userName\]`, log.String())
	require.NotContains(t, log.String(), "secret")
}

func serve(h http.Handler) {
	h.ServeHTTP(nil, new(http.Request))
}

func handle(fn func(*http.Request)) http.Handler {
	return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { fn(r) })
}

func TestUpdateContextLastsForTheCallAndHidesNothing(t *testing.T) {
	var private ftl.Local[int]
	inner := ftlhttp.UpdateContext(handle(func(r *http.Request) {
		require.Same(t, r.Context(), ftlhttp.Context())
		private.Set(private.Get() + 1)
	}))
	serve(ftlhttp.Middleware(handle(func(r *http.Request) {
		private.Set(1)
		inner.ServeHTTP(nil, r.WithContext(t.Context()))
		require.Equal(t, 2, private.Get())
		require.Equal(t, r.Context(), ftlhttp.Context())
	})))
	inner.ServeHTTP(nil, new(http.Request).WithContext(t.Context())) // with no scope
	require.Equal(t, context.Background(), ftlhttp.Context())
}

func TestCarriedValuesOutliveTheRequestAndHoldNothingToRelease(t *testing.T) {
	cloned := ftl.Local[int]{Inherit: true, Clone: func(int) int { panic("cloned") }, OnRemoval: func(int) {}}
	var ctx context.Context
	inner := ftlhttp.Carry(handle(func(r *http.Request) { ctx = r.Context() }))
	serve(ftlhttp.Middleware(handle(func(r *http.Request) {
		user.Set("u")
		cloned.Set(1)
		inner.ServeHTTP(nil, r)
	})))
	name, _ := user.LookupContext(ctx)
	require.EqualValues(t, "u", name)
	_, carried := cloned.LookupContext(ctx)
	require.False(t, carried)
}

func TestAContextNeverShowsALaterRequestsValue(t *testing.T) {
	free := []*string{new(string)}
	session := ftl.Local[*string]{Inherit: true, OnRemoval: func(s *string) { free = append(free, s) }}
	var contexts []context.Context
	inner := ftlhttp.Carry(handle(func(r *http.Request) { contexts = append(contexts, r.Context()) }))
	for _, name := range []string{"first", "second"} {
		serve(ftlhttp.Middleware(handle(func(r *http.Request) {
			session.Set(free[0])
			*free[0], free = name, free[1:]
			inner.ServeHTTP(nil, r)
		})))
	}
	if s, carried := session.LookupContext(contexts[0]); carried {
		t.Errorf("the first request's context has the released session %q", *s)
	}
}

func TestARequestAllocatesNothing(t *testing.T) {
	h, r := ftlhttp.Middleware(handle(func(*http.Request) { user.Set("u") })), new(http.Request)
	require.Zero(t, testutil.Allocs(t, func() { h.ServeHTTP(nil, r) }))
}

func TestHidesNoRace(t *testing.T) {
	h := ftlhttp.Middleware(ftlhttp.Carry(ftlhttp.Resume(handle(func(*http.Request) {
		user.Set("u")
		_ = ftlhttp.Context().Err()
	}))))
	testutil.HidesNoRace(t, func() { serve(h) })
}

func TestMisuse(t *testing.T) {
	require.Contains(t, testutil.Panic(func() { ftlhttp.Install(nil) }), "nil server")
	require.Contains(t, testutil.Panic(func() { ftlhttp.UpdateContext(nil) }), "UpdateContext called with a nil handler")
	require.Contains(t, testutil.Panic(func() { ftlhttp.Carry(nil) }), "Carry called with a nil handler")
	require.Contains(t, testutil.Panic(func() { ftlhttp.Resume(nil) }), "Resume called with a nil handler")
}

func ExampleInstall() {
	var user ftl.Local[string]
	server := &http.Server{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if name := r.URL.Query().Get("user"); name != "" {
			user.Set(name)
		}
		fmt.Printf("user %q\n", user.Get())
	})}
	ftlhttp.Install(server) // and then server.ListenAndServe()

	for _, url := range []string{"/?user=admin", "/"} {
		server.Handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, url, nil))
	}
	// Output:
	// user "admin"
	// user ""
}
