// Package ftlslog adds goroutine-local values to log/slog records.
package ftlslog

import (
	"context"
	"log/slog"
	"slices"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A Field is a local to log. [Attr] makes one.
type Field struct {
	lookup func(context.Context) (slog.Attr, bool)
}

// Attr logs l under key. The value is that of the goroutine that logs. If it has none,
// it is the one that the record's context carries: see [ftl.NewContext]. Without
// either, nothing is added. Attr never runs l's Init.
func Attr[T any](key string, l *ftl.Local[T]) Field {
	if l == nil {
		panic("ftlslog: Attr called with a nil Local for " + key)
	}
	return Field{func(ctx context.Context) (slog.Attr, bool) {
		if v, ok := l.LookupContext(ctx); ok {
			return slog.Attr{Key: key, Value: valueOf(v)}, true
		}
		return slog.Attr{}, false
	}}
}

// valueOf is slog.AnyValue, without an allocation for the usual types of an id.
func valueOf[T any](v T) slog.Value {
	switch p := any(&v).(type) {
	case *string:
		return slog.StringValue(*p)
	case *int:
		return slog.IntValue(*p)
	case *int64:
		return slog.Int64Value(*p)
	case *uint64:
		return slog.Uint64Value(*p)
	}
	return slog.AnyValue(v)
}

// NewHandler returns a handler that adds the fields to each record, outside any
// group, and passes it to next. Put it outside any handler that moves records to
// another goroutine.
//
// To stay outside a group, a record with fields must bring along the attributes that
// With added inside the group. They keep the values that they had at With. If next is
// slog's JSON or text handler and has no ReplaceAttr, they are formatted then. Otherwise
// they are copied then, and next formats the copy each time. The copy leaves out errors,
// structs that hold a lock, and whatever is referred to by a field that is unexported or
// tagged json:"-": those are shared.
func NewHandler(next slog.Handler, fields ...Field) slog.Handler {
	if next == nil {
		panic("ftlslog: NewHandler called with a nil handler")
	}
	if slices.ContainsFunc(fields, func(f Field) bool { return f.lookup == nil }) {
		panic("ftlslog: Field was not made by Attr")
	}
	return &handler{fields: slices.Clone(fields), next: next, outer: next}
}

type handler struct {
	fields []Field
	next   slog.Handler // has had every WithAttrs and WithGroup
	outer  slog.Handler // has had those before the first group
	groups []group      // the rest
}

func (h *handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

func (h *handler) Handle(ctx context.Context, r slog.Record) error {
	carrier := ctx
	if carrier == nil { // slog's own handlers allow it
		carrier = context.Background()
	}
	fields := make([]slog.Attr, 0, 8) // on the stack
	for _, f := range h.fields {
		if attr, ok := f.lookup(carrier); ok {
			fields = append(fields, attr)
		}
	}
	switch {
	case len(fields) == 0:
		return h.next.Handle(ctx, r)
	case len(h.groups) > 0:
		return h.handleNested(ctx, r, fields)
	}
	r = r.Clone()
	r.AddAttrs(fields...)
	return h.next.Handle(ctx, r)
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	with := *h
	if len(h.groups) == 0 {
		with.next = h.next.WithAttrs(attrs)
		with.outer = with.next
		return &with
	}
	attrs = freezerFor(h.outer).attrs(attrs)
	with.groups = slices.Clone(h.groups)
	last := &with.groups[len(with.groups)-1]
	last.attrs = slices.Concat(last.attrs, attrs)
	with.next = h.next.WithAttrs(attrs)
	return &with
}

func (h *handler) WithGroup(name string) slog.Handler {
	if name == "" {
		return h
	}
	with := *h
	with.next, with.groups = h.next.WithGroup(name), append(slices.Clip(h.groups), group{name: name})
	return &with
}
