package ftlslog

import (
	"context"
	"iter"
	"log/slog"
	"reflect"

	"github.com/fastlocal-go/fastlocal/contrib/internal/request"
	"github.com/fastlocal-go/fastlocal/fthread"
	"github.com/fastlocal-go/fastlocal/ftl"
)

// A Field is a local to log. [Attr] and [ContextAttr] make one.
type Field struct {
	value        func(sources) (slog.Value, bool)
	compare      func(ftl.Snapshot) (own, carried, equal bool) // own counts only an inheritable value
	key          string
	contextFirst bool
}

// sources are the places from which a record may take values.
type sources struct {
	goroutine bool
	carried   ftl.Snapshot
}

// Attr logs l under key. The value is that of the goroutine that logs. If it has none,
// it is the one that the record's context carries: see [ftl.NewContext]. Without
// either, nothing is added. Attr never runs l's Init.
//
// It suits a value that changes during a request, since a context has the value of one moment.
func Attr[T any](key string, l *ftl.Local[T]) Field { return field(key, l, false) }

// ContextAttr is [Attr] with the opposite order: the record's context wins over the goroutine.
// It suits a request's id, since a worker that has one request's id may log for another.
// Use it only for a value that stays the same throughout a request: see [Attrs].
func ContextAttr[T any](key string, l *ftl.Local[T]) Field { return field(key, l, true) }

func field[T any](key string, l *ftl.Local[T], contextFirst bool) Field {
	if l == nil {
		panic("ftlslog: nil Local for " + key)
	}
	value := func(from sources) (slog.Value, bool) {
		var v T
		ok := false
		if contextFirst && from.carried != (ftl.Snapshot{}) {
			v, ok = l.LookupSnapshot(from.carried)
		}
		if !ok && (from.goroutine || l.Lasting) {
			v, ok = l.Lookup()
		}
		if !ok && !contextFirst {
			v, ok = l.LookupSnapshot(from.carried)
		}
		if !ok {
			return slog.Value{}, false
		}
		switch p := any(&v).(type) { // the usual types of an id need no allocation
		case *string:
			return slog.StringValue(*p), true
		case *int:
			return slog.IntValue(*p), true
		case *int64:
			return slog.Int64Value(*p), true
		case *uint64:
			return slog.Uint64Value(*p), true
		}
		return slog.AnyValue(v), true
	}
	simple := scalar(reflect.TypeFor[T]())
	compare := func(s ftl.Snapshot) (own, carried, equal bool) {
		a, own := l.Lookup()
		b, carried := l.LookupSnapshot(s)
		return own && l.Inherit, carried, own && carried && (simple && any(a) == any(b) || !simple && sameData(a, b))
	}
	return Field{value, compare, key, contextFirst}
}

// Attrs yields the attributes that a record with ctx would get, in the order of the fields.
// It is for adapters of other loggers. Range over it on the goroutine that logs. ctx may be nil.
//
// If the goroutine and ctx belong to one request, the record gets the values of both. If they
// belong to two, it gets those of one alone: of ctx if that has a [ContextAttr] field, and
// otherwise of the goroutine. A Lasting local belongs to no request, and is always logged.
//
// Behind ftlhttp.Carry it is known whether they are one request, and a change of the first
// ContextAttr field begins another. A goroutine that serves no request of its own, and lacks the
// first field that ctx has, counts as a helper of that request.
//
// Elsewhere Attrs compares the fields that both have, or only the ContextAttr fields if there
// are such among them, and any difference means two requests. Clones are equal if they are plain
// data with equal contents. With no field in common they count as one request, unless ctx has
// a ContextAttr field and the goroutine is in a scope with an inheritable field. So give each
// request an id before any other value, and make that the first field, with ContextAttr.
func Attrs(ctx context.Context, fields ...Field) iter.Seq[slog.Attr] {
	return func(yield func(slog.Attr) bool) {
		from := choose(ctx, fields)
		for i := range fields {
			if v, ok := fields[i].value(from); ok && !yield(slog.Attr{Key: fields[i].key, Value: v}) {
				return
			}
		}
	}
}

// choose decides, once for a record, by the rules that Attrs states.
func choose(ctx context.Context, fields []Field) sources {
	for i := range fields {
		if fields[i].value == nil {
			panic("ftlslog: Field was not made by Attr or ContextAttr")
		}
	}
	both := sources{goroutine: true}
	if ctx != nil {
		both.carried = ftl.FromContext(ctx)
	}
	if both.carried == (ftl.Snapshot{}) {
		return both
	}
	relation := request.Compare(ctx)
	if relation == request.Same && !changedID(both.carried, fields) {
		return both
	}
	e := weigh(both.carried, fields)
	scoped := fthread.IsFast()
	switch {
	case relation == request.Same, relation == request.Other:
	case relation == request.Outside && e.lacksFirst && (!scoped || !e.differ),
		!e.differ && (e.shared || !e.hasID || !e.hasOwn || !scoped):
		return both
	}
	if e.hasID {
		return sources{carried: both.carried}
	}
	return sources{goroutine: true}
}

// changedID reports whether the goroutine and s differ in the first ContextAttr field, as the
// parts of a batch request do.
func changedID(s ftl.Snapshot, fields []Field) bool {
	for i := range fields {
		if fields[i].contextFirst {
			own, carried, equal := fields[i].compare(s)
			return own && carried && !equal
		}
	}
	return false
}

// evidence is what the fields tell of a goroutine and a snapshot.
type evidence struct {
	hasOwn         bool // the goroutine has an inheritable field
	hasID          bool // the snapshot has a ContextAttr field
	lacksFirst     bool // the goroutine lacks the first field that the snapshot has
	shared, differ bool // both have some field; they differ in one
}

// weigh looks at the ContextAttr fields, and at the others only if none of those is shared.
func weigh(s ftl.Snapshot, fields []Field) (e evidence) {
	first := true
	for _, ids := range [...]bool{true, false} {
		for i := range fields {
			if fields[i].contextFirst != ids {
				continue
			}
			own, carried, equal := fields[i].compare(s)
			if carried && first {
				first, e.lacksFirst, e.hasID = false, !own, ids
			}
			e.hasOwn, e.shared = e.hasOwn || own, e.shared || own && carried
			e.differ = e.differ || own && carried && !equal
		}
		if e.shared {
			break
		}
	}
	return e
}
