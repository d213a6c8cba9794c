package recipes

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/panjf2000/ants/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/sync/errgroup"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

func TestTheDocsShowTheseFiles(t *testing.T) {
	read := func(name string) string {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		return string(text)
	}
	var shown []string
	for _, m := range regexp.MustCompile("(?ms)^```go recipe\n(.*?)^```").FindAllStringSubmatch(read("../../docs/adapters.md"), -1) {
		shown = append(shown, "package recipes\n\n"+m[1])
	}
	require.Equal(t, []string{read("workers.go"), read("tracing.go"), read("proxy.go")}, shown)
}

func get(t *testing.T, server *httptest.Server, path string) string {
	response, err := server.Client().Get(server.URL + path)
	if !assert.NoError(t, err) {
		return ""
	}
	body, err := io.ReadAll(response.Body)
	assert.NoError(t, err)
	assert.NoError(t, response.Body.Close())
	return string(body)
}

func TestSpansFindTheirParents(t *testing.T) {
	recorder := tracetest.NewSpanRecorder()
	tracer := sdk.NewTracerProvider(sdk.WithSpanProcessor(recorder)).Tracer("test")
	handler := ftlhttp.UpdateContext(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		inSpan(tracer, "callee", func() {
			<-fthread.Start(func() { inSpan(tracer, "goroutine", func() {}) }).Done()
			testutil.Panic(func() { inSpan(tracer, "panics", func() { panic("boom") }) })
			_, span := tracer.Start(spanContext(), "library")
			span.End()
		})
		inSpan(tracer, "sibling", func() {})
	}))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, span := tracer.Start(r.Context(), "request") // as tracing middleware does
		defer span.End()
		handler.ServeHTTP(w, r.WithContext(ctx))
	}))
	ftlhttp.Install(server.Config)
	server.Start()
	defer server.Close()

	for range 2 { // on one connection
		recorder.Reset()
		get(t, server, "/")
		names, parents := make(map[trace.SpanID]string), make(map[string]string)
		for _, span := range recorder.Ended() {
			names[span.SpanContext().SpanID()] = span.Name()
		}
		for _, span := range recorder.Ended() {
			parents[span.Name()] = names[span.Parent().SpanID()]
			require.Equal(t, span.Name() != "request", span.Parent().IsValid())
		}
		require.Equal(t, map[string]string{
			"request": "", "callee": "request", "sibling": "request", "goroutine": "callee", "panics": "callee", "library": "callee",
		}, parents)
	}
}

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

func TestATaskReleasesItsCloneWhenItEnds(t *testing.T) {
	testutil.NoGC(t)
	var clones atomic.Int32
	l := ftl.Local[int]{Inherit: true, Clone: func(v int) int { clones.Add(1); return v }, OnRemoval: func(int) { clones.Add(-1) }}
	pool, err := ants.NewPool(1)
	require.NoError(t, err)
	defer pool.Release()
	var group errgroup.Group
	seen := make(chan int, 1)
	l.With(7, func() {
		inGroup(&group, func() error { return fmt.Errorf("saw %d", l.Get()) })
		require.NoError(t, inPool(pool, func() { seen <- l.Get() }))
	})
	require.EqualError(t, group.Wait(), "saw 7")
	require.Equal(t, 7, <-seen)
	testutil.Eventually(t, "the clones are released", func() bool { return clones.Load() == 0 })
}
