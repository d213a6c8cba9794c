// Package ftlslog adds goroutine-local values to log/slog records.
package ftlslog

import (
	"context"
	"log/slog"
	"slices"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A Field is a local to log. [Attr] makes one.
type Field struct{ lookup func() (slog.Attr, bool) }

// Attr logs l under key, in the records of goroutines where l is set.
// It never runs l's Init.
func Attr[T any](key string, l *ftl.Local[T]) Field {
	if l == nil {
		panic("ftlslog: Attr called with a nil Local for " + key)
	}
	return Field{func() (slog.Attr, bool) {
		if v, ok := l.Lookup(); ok {
			return slog.Any(key, v), true
		}
		return slog.Attr{}, false
	}}
}

// NewHandler returns a handler that adds the fields to each record, outside any
// group, and passes it to next. Put it outside any handler that moves records to
// another goroutine.
func NewHandler(next slog.Handler, fields ...Field) slog.Handler {
	if next == nil {
		panic("ftlslog: NewHandler called with a nil handler")
	}
	if slices.ContainsFunc(fields, func(f Field) bool { return f.lookup == nil }) {
		panic("ftlslog: Field was not made by Attr")
	}
	return handler{next: next, fields: slices.Clone(fields)}
}

type handler struct {
	next   slog.Handler
	fields []Field
	// The open groups are kept from next, which would put the fields inside them.
	groups []group
}

type group struct {
	name  string
	attrs []slog.Attr
}

func (h handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	r = h.nest(r)
	for _, f := range h.fields {
		if attr, ok := f.lookup(); ok {
			r.AddAttrs(attr)
		}
	}
	return h.next.Handle(ctx, r)
}

// nest returns a copy of r with its attributes inside the open groups.
func (h handler) nest(r slog.Record) slog.Record {
	if len(h.groups) == 0 {
		return r.Clone()
	}
	attrs := slices.Collect(r.Attrs)
	for _, g := range slices.Backward(h.groups) {
		attrs = []slog.Attr{slog.GroupAttrs(g.name, slices.Concat(g.attrs, attrs)...)}
	}
	nested := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	nested.AddAttrs(attrs...)
	return nested
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if len(h.groups) == 0 {
		h.next = h.next.WithAttrs(attrs)
		return h
	}
	h.groups = slices.Clone(h.groups)
	last := &h.groups[len(h.groups)-1]
	last.attrs = slices.Concat(last.attrs, attrs)
	return h
}

func (h handler) WithGroup(name string) slog.Handler {
	if name != "" {
		h.groups = append(slices.Clip(h.groups), group{name: name})
	}
	return h
}
