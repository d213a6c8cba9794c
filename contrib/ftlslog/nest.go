package ftlslog

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"reflect"
	"slices"
	"sync"
)

// A group is a call of WithGroup, and the frozen attributes that were added inside it.
type group struct {
	name  string
	attrs []slog.Attr
}

// freeze returns attributes that will later be logged as attrs would be now.
func (h *handler) freeze(attrs []slog.Attr) []slog.Attr {
	frozen := make([]slog.Attr, len(attrs))
	for i, a := range attrs {
		a.Value = a.Value.Resolve()
		switch kind := a.Value.Kind(); {
		case kind == slog.KindGroup:
			a.Value = slog.GroupValue(h.freeze(a.Value.Group())...)
		case kind != slog.KindAny && kind != slog.KindFloat64 && kind != slog.KindDuration, a.Value.Any() == nil:
			// It cannot change, and formatting it allocates nothing.
		case onlyFormats(h.outer):
			a.Value = formatJSON(a.Value)
		default:
			h.originals = append(slices.Clip(h.originals), a.Value)
			a.Value = copyValue(a.Value)
		}
		frozen[i] = a
	}
	return frozen
}

// onlyFormats reports whether h is slog's JSON handler, without a ReplaceAttr. Any other may
// go by a value's type, for instance to hide a secret. No API tells, so in doubt it says no.
func onlyFormats(h slog.Handler) bool {
	if !is[*slog.JSONHandler](h) {
		return false
	}
	opts := reflect.ValueOf(h).Elem().FieldByName("opts")
	return opts.IsValid() && opts.Type() == reflect.TypeFor[slog.HandlerOptions]() && opts.FieldByName("ReplaceAttr").IsNil()
}

// formatJSON returns a value for which the JSON handler prints what it would print for v now.
func formatJSON(v slog.Value) slog.Value {
	var line bytes.Buffer
	slog.New(slog.NewJSONHandler(&line, nil)).Info("", "v", v)
	if _, text, ok := bytes.Cut(line.Bytes(), []byte(`"v":`)); ok {
		return slog.AnyValue(new(json.RawMessage(bytes.TrimSuffix(text, []byte("}\n")))))
	}
	return slog.GroupValue() // is left out, as v was
}

// scratch holds slices for slog's own handlers, which keep nothing of a record. Their
// lock orders their callers already, so the pool hides no further race.
var scratch = sync.Pool{New: func() any { return new([]slog.Attr) }}

const maxScratch = 256 // attributes; one huge record must not stay in the pool

// A filler is a member that resolves to an empty group, which every handler must ignore. slog's
// own handlers count it all the same. They fail to close a group whose members they all drop,
// which garbles what follows, and any other handler may have one of them behind it.
type filler struct{}

func (filler) LogValue() slog.Value { return slog.GroupValue() }

func mayBeGroup(a slog.Attr) bool {
	kind := a.Value.Kind()
	return kind == slog.KindGroup || kind == slog.KindLogValuer
}

// fill returns a resolved, and with a filler in each group, so that other attributes may follow it.
func fill(a slog.Attr) slog.Attr {
	if a.Value = a.Value.Resolve(); a.Value.Kind() == slog.KindGroup && len(a.Value.Group()) > 0 {
		a.Value = slog.GroupValue(append(appendFilled(nil, a.Value.Group()), slog.Any("", filler{}))...)
	}
	return a
}

func appendFilled(to, attrs []slog.Attr) []slog.Attr {
	for _, a := range attrs {
		to = append(to, fill(a))
	}
	return to
}

// hasGroup reports whether an attribute of r may be a group. The fields then go ahead of
// r's attributes, since to fill those would take copies, and run their LogValue methods early.
func hasGroup(r *slog.Record) (found bool) {
	r.Attrs(func(a slog.Attr) bool { found = mayBeGroup(a); return !found })
	return found
}

// handleNested passes on r with its attributes inside the groups, and fields beside them.
func (h *handler) handleNested(ctx context.Context, r slog.Record, fields []slog.Attr) error {
	size := r.NumAttrs() + len(h.groups)
	for _, g := range h.groups {
		size += len(g.attrs)
	}
	var members []slog.Attr // empty, with room for those of all the groups
	if builtIn := is[*slog.JSONHandler](h.outer) || is[*slog.TextHandler](h.outer); builtIn && size <= maxScratch {
		pooled := scratch.Get().(*[]slog.Attr)
		*pooled = slices.Grow(*pooled, size)
		members = *pooled
		defer scratch.Put(pooled)
		defer clear(members[:size])
	} else {
		members = make([]slog.Attr, 0, size)
	}

	inner := slog.GroupAttrs("")
	for i, g := range slices.Backward(h.groups) {
		members = append(members, g.attrs...)
		if i == len(h.groups)-1 {
			r.Attrs(func(a slog.Attr) bool { members = append(members, a); return true })
		}
		if len(inner.Value.Group()) > 0 {
			members = append(members, inner)
		} else if len(members) > 0 {
			members = append(members, slog.Any("", filler{}))
		}
		inner, members = slog.GroupAttrs(g.name, members...), members[len(members):]
	}
	nested := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	if hasGroup(&r) {
		nested.AddAttrs(append(fields, inner)...)
	} else {
		nested.AddAttrs(inner)
		nested.AddAttrs(fields...)
	}
	return h.outer.Handle(ctx, nested)
}

func is[H slog.Handler](h slog.Handler) bool {
	_, ok := h.(H)
	return ok
}
