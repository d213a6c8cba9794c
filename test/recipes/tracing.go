package main

import (
	"context"

	"go.opentelemetry.io/otel/trace"

	"github.com/fastlocal-go/fastlocal/contrib/ftlhttp"
	"github.com/fastlocal-go/fastlocal/ftl"
)

var currentSpan = ftl.Local[trace.Span]{Inherit: true}

// inSpan runs fn in a child of the current span.
func inSpan(tracer trace.Tracer, name string, fn func()) {
	_, span := tracer.Start(spanContext(), name)
	defer span.End()
	currentSpan.With(span, fn)
}

// spanContext returns the request's context with the current span, for code that takes one.
func spanContext() context.Context {
	if span, ok := currentSpan.Lookup(); ok {
		return trace.ContextWithSpan(ftlhttp.Context(), span)
	}
	return ftlhttp.Context()
}
