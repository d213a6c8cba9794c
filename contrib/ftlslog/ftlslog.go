// Package ftlslog adds goroutine-local values to log/slog records.
//
//	slog.SetDefault(slog.New(ftlslog.NewHandler(handler, ftlslog.ContextAttr("request", &requestID))))
//
// The modules ftlzap, ftlzerolog and ftllogrus take the same fields. A value comes from the
// goroutine that logs or from the record's context, and [Attrs] says how a record is kept from
// joining the values of two requests.
//
// # Values that change
//
// A record holds a local's value, and no copy of what that refers to. A handler that formats
// records later, on another goroutine, would read a map, slice or pointer while the request is
// changing it. Give such a value a LogValue method that returns a copy, as in the example. It
// runs during the logging call. Or Set a new value, instead of changing the old one.
package ftlslog

import (
	"context"
	"log/slog"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// NewHandler returns a handler that adds the fields to each record, outside any
// group, and passes it to next. Put it outside any handler that moves records to
// another goroutine. The fields come last, or first if the record has a group or a LogValuer.
//
// Do not wrap slog's initial handler for [slog.SetDefault]. Each would write to the
// other, so the first record panics. Wrap a [slog.TextHandler] instead.
//
// To stay outside a group, a record with fields must bring along the attributes that With
// added inside the group. They are formatted at With if next is slog's text handler, or its
// JSON handler without a ReplaceAttr. Otherwise plain data is copied at With, and next
// reads these anew for each record: a value with a formatting method, such as String; a struct
// with a field that is no scalar, and is unexported or tagged json:"-"; and a value with a
// cycle, thousands of references or over 1 MiB. A LogValue method always runs once, at With.
func NewHandler(next slog.Handler, fields ...Field) slog.Handler {
	if next == nil {
		panic("ftlslog: NewHandler called with a nil handler")
	}
	if slices.ContainsFunc(fields, func(f Field) bool { return f.value == nil }) {
		panic("ftlslog: Field was not made by Attr or ContextAttr")
	}
	return &handler{fields: slices.Clone(fields), next: next, outer: next, initial: isInitial(next)}
}

type handler struct {
	fields []Field
	next   slog.Handler // has had every WithAttrs and WithGroup
	outer  slog.Handler // has no group open
	groups []group      // what next has had, and outer has not

	// originals keeps alive what the copies in groups came from, which may own what they share.
	originals []slog.Value

	initial bool // next is slog's initial handler
}

func (h *handler) Enabled(ctx context.Context, level slog.Level) bool {
	return h.next.Enabled(ctx, level)
}

func (h *handler) Handle(ctx context.Context, r slog.Record) error {
	if h.initial && !isInitial(slog.Default().Handler()) {
		refuseLoop()
	}
	defer runtime.KeepAlive(h) // for h.originals
	if ctx == nil {            // slog's own handlers allow it
		ctx = context.Background()
	}
	fields := make([]slog.Attr, 0, 8) // on the stack
	for attr := range Attrs(ctx, h.fields...) {
		if mayBeGroup(attr) {
			attr = fill(attr)
		}
		fields = append(fields, attr)
	}
	switch {
	case len(fields) == 0:
		return h.next.Handle(ctx, r)
	case len(h.groups) > 0:
		return h.handleNested(ctx, r, fields)
	case hasGroup(&r):
		r.Attrs(func(a slog.Attr) bool { fields = append(fields, a); return true })
		r = slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	default:
		r = r.Clone()
	}
	r.AddAttrs(fields...)
	return h.next.Handle(ctx, r)
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	with := *h
	// A group of the text handler is only a prefix of keys, so it can be closed and opened again.
	if len(h.groups) == 0 || is[*slog.TextHandler](h.outer) {
		for _, g := range slices.Backward(h.groups) {
			attrs = []slog.Attr{slog.GroupAttrs(g.name, attrs...)}
		}
		with.outer = h.outer.WithAttrs(attrs)
		with.next = with.outer
		for _, g := range h.groups {
			with.next = with.next.WithGroup(g.name)
		}
		return &with
	}
	frozen := with.freeze(attrs)
	with.groups = slices.Clone(h.groups)
	last := &with.groups[len(with.groups)-1]
	last.attrs = appendFilled(slices.Clip(last.attrs), frozen)
	with.next = h.next.WithAttrs(frozen)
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

// isInitial reports whether h is slog's initial handler, which writes through package log.
func isInitial(h slog.Handler) bool { return reflect.TypeOf(h).String() == "*slog.defaultHandler" }

// refuseLoop panics if the caller is writing for the standard logger of package log, whose
// lock the initial handler would wait for. slog.SetDefault makes that loop, and log.SetOutput
// undoes it. Only the stack can tell, since log.Writer takes the same lock.
func refuseLoop() {
	var pcs [32]uintptr
	frames, writing := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs[:])]), false
	for f, more := frames.Next(); more; f, more = frames.Next() {
		writing = f.Function == "log/slog.(*handlerWriter).Write" || writing && strings.HasPrefix(f.Function, "log.")
		if writing && !strings.Contains(f.Function, "(") { // the functions of log use the standard logger
			panic("ftlslog: the default logger wraps slog's initial handler, which writes to the default logger; " +
				"give NewHandler slog.NewTextHandler(os.Stderr, nil) instead of slog.Default().Handler()")
		}
	}
}
