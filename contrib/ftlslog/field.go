package ftlslog

import (
	"context"
	"iter"
	"log/slog"

	"github.com/fastlocal-go/fastlocal/ftl"
)

// A Field is a local to log. [Attr] and [ContextAttr] make one.
type Field struct {
	lookup func(context.Context) (slog.Attr, bool)
}

// Attr logs l under key. The value is that of the goroutine that logs. If it has none,
// it is the one that the record's context carries: see [ftl.NewContext]. Without
// either, nothing is added. Attr never runs l's Init.
//
// It suits a value that changes during a request, since a context has the value of one moment.
func Attr[T any](key string, l *ftl.Local[T]) Field { return field(key, l, l.LookupContext) }

// ContextAttr is [Attr] with the opposite order: the record's context wins over the goroutine.
// It suits a request's id, since a worker that has one request's id may log for another.
func ContextAttr[T any](key string, l *ftl.Local[T]) Field {
	return field(key, l, func(ctx context.Context) (T, bool) {
		v, ok := l.Lookup()
		if !ok {
			return l.LookupContext(ctx)
		}
		ftl.Snapshot{}.Run(func() { // an empty scope hides the goroutine's value
			if carried, ok := l.LookupContext(ctx); ok {
				v = carried
			}
		})
		return v, true
	})
}

func field[T any](key string, l *ftl.Local[T], lookup func(context.Context) (T, bool)) Field {
	if l == nil {
		panic("ftlslog: nil Local for " + key)
	}
	return Field{func(ctx context.Context) (slog.Attr, bool) {
		if v, ok := lookup(ctx); ok {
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

// Attrs yields the attributes that a record with ctx would get, in the order of the fields.
// It is for adapters of other loggers. Range over it on the goroutine that logs. ctx may be nil.
func Attrs(ctx context.Context, fields ...Field) iter.Seq[slog.Attr] {
	return func(yield func(slog.Attr) bool) { each(ctx, fields, yield) }
}

func each(ctx context.Context, fields []Field, yield func(slog.Attr) bool) {
	if ctx == nil {
		ctx = context.Background()
	}
	for _, f := range fields {
		if f.lookup == nil {
			panic("ftlslog: Field was not made by Attr or ContextAttr")
		}
		if attr, ok := f.lookup(ctx); ok && !yield(attr) {
			return
		}
	}
}
