package ftlslog

import (
	"context"
	"encoding/json"
	"log/slog"
	"reflect"
	"strconv"
	"strings"
)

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
			a.Value = preformat(h.outer, a.Value)
		default:
			h.originals = append(h.originals, a.Value)
			a.Value = copyValue(h.outer, a.Value)
		}
		frozen[i] = a
	}
	return frozen
}

// onlyFormats reports whether h is one of slog's handlers, without a ReplaceAttr. Any other may
// go by a value's type, for instance to hide a secret. No API tells, so in doubt it says no.
func onlyFormats(h slog.Handler) bool {
	v := reflect.ValueOf(h)
	for _, name := range []string{"commonHandler", "opts", "ReplaceAttr"} {
		if v = reflect.Indirect(v); !builtIn(h) || v.Kind() != reflect.Struct {
			return false
		}
		v = v.FieldByName(name)
	}
	return v.Kind() == reflect.Func && v.IsNil()
}

// preformat returns a value for which h prints what it would print for v now.
func preformat(h slog.Handler, v slog.Value) slog.Value {
	_, isJSON := h.(*slog.JSONHandler)
	text := format(v, isJSON)
	unquoted, err := strconv.Unquote(text)
	switch {
	case text == "":
		return slog.GroupValue() // is left out, as v was
	case isJSON:
		return slog.AnyValue(new(json.RawMessage(text)))
	case err != nil || text[0] != '"':
		return slog.StringValue(text)
	case format(slog.StringValue(unquoted), false) != text:
		return slog.AnyValue([]byte(unquoted)) // is quoted whatever it holds, and a string only if it must be
	}
	return slog.StringValue(unquoted)
}

// format returns what slog's JSON or text handler prints for v.
func format(v slog.Value, isJSON bool) string {
	var line strings.Builder
	h, before, after := slog.Handler(slog.NewTextHandler(&line, nil)), " v=", "\n"
	if isJSON {
		h, before, after = slog.NewJSONHandler(&line, nil), `"v":`, "}\n"
	}
	var r slog.Record
	r.AddAttrs(slog.Attr{Key: "v", Value: v})
	_ = h.Handle(context.Background(), r) // only the writer could fail
	_, text, _ := strings.Cut(line.String(), before)
	return strings.TrimSuffix(text, after)
}
