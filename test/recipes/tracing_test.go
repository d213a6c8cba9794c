package main

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/internal/testutil"
)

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
