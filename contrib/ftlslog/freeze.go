package ftlslog

import (
	"context"
	"encoding/json"
	"log/slog"
	"reflect"
	"strconv"
	"strings"
)

// A freezer returns a value that will always be logged as v would be now. The value v
// is resolved, and is not a group.
type freezer func(v slog.Value) slog.Value

// freezerFor formats values only where nothing else will look at them. A ReplaceAttr
// or another handler may go by their types, for instance to hide a secret.
func freezerFor(h slog.Handler) freezer {
	if !builtIn(h) || mayReplace(h) {
		return copyValue
	}
	if _, ok := h.(*slog.JSONHandler); ok {
		return formatJSON
	}
	return formatText
}

// mayReplace reports whether one of slog's handlers may have a ReplaceAttr. There is
// no API for that, so it says yes unless it finds the options, and none in them.
func mayReplace(h slog.Handler) bool {
	v := reflect.ValueOf(h)
	for _, name := range []string{"commonHandler", "opts", "ReplaceAttr"} {
		if v = reflect.Indirect(v); v.Kind() != reflect.Struct {
			return true
		}
		v = v.FieldByName(name)
	}
	return v.Kind() != reflect.Func || !v.IsNil()
}

func (freeze freezer) attrs(attrs []slog.Attr) []slog.Attr {
	frozen := make([]slog.Attr, len(attrs))
	for i, a := range attrs {
		switch a.Value = a.Value.Resolve(); a.Value.Kind() {
		case slog.KindGroup:
			a.Value = slog.GroupValue(freeze.attrs(a.Value.Group())...)
		case slog.KindAny, slog.KindFloat64, slog.KindDuration: // the others are formatted without allocating
			if a.Value.Any() != nil {
				a.Value = freeze(a.Value)
			}
		}
		frozen[i] = a
	}
	return frozen
}

func formatJSON(v slog.Value) slog.Value {
	var line strings.Builder
	text, ok := format(slog.NewJSONHandler(&line, nil), &line, v, `"v":`, "}\n")
	if !ok {
		return copyValue(v)
	}
	return slog.AnyValue(new(json.RawMessage(text)))
}

func formatText(v slog.Value) slog.Value {
	var line strings.Builder
	text, ok := format(slog.NewTextHandler(&line, nil), &line, v, " v=", "\n")
	if !ok {
		return copyValue(v)
	}
	if !strings.HasPrefix(text, `"`) {
		return slog.StringValue(text)
	}
	// A byte slice is quoted whatever it holds, and a string only if it must be.
	unquoted, _ := strconv.Unquote(text) // the comparison covers a failure
	if again, _ := format(slog.NewTextHandler(&line, nil), &line, slog.StringValue(unquoted), " v=", "\n"); again != text {
		return slog.AnyValue([]byte(unquoted))
	}
	return slog.StringValue(unquoted)
}

// format returns what h, which writes to line, puts between before and after for v.
func format(h slog.Handler, line *strings.Builder, v slog.Value, before, after string) (text string, ok bool) {
	var r slog.Record
	r.AddAttrs(slog.Attr{Key: "v", Value: v})
	line.Reset()
	err := h.Handle(context.Background(), r)
	_, text, ok = strings.Cut(line.String(), before)
	return strings.TrimSuffix(text, after), ok && err == nil
}
