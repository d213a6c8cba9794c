// Package ftlzerolog adds goroutine-local values to the events of a zerolog logger.
//
//	logger = logger.Hook(ftlzerolog.Hook(ftlslog.Attr("request", &requestID)))
package ftlzerolog

import (
	"log/slog"
	"slices"

	"github.com/rs/zerolog"

	"github.com/fastlocal-go/fastlocal/contrib/ftlslog"
)

// Hook returns a hook that adds the fields to each event. The values come from the goroutine
// that sends the event, and from the context given to [zerolog.Event.Ctx] or
// [zerolog.Context.Ctx], as [ftlslog.Attrs] describes. A LogValue method is honoured.
func Hook(fields ...ftlslog.Field) zerolog.Hook {
	ftlslog.NewHandler(slog.DiscardHandler, fields...) // a zero Field panics now, not at the first event
	return &hook{slices.Clone(fields)}
}

type hook struct{ fields []ftlslog.Field }

func (h *hook) Run(e *zerolog.Event, _ zerolog.Level, _ string) {
	if !e.Enabled() { // an earlier hook has discarded it
		return
	}
	for attr := range ftlslog.Attrs(e.GetCtx(), h.fields...) {
		add(e, attr.Key, attr.Value)
	}
}

func add(e *zerolog.Event, key string, v slog.Value) {
	switch v.Kind() {
	case slog.KindString:
		e.Str(key, v.String())
	case slog.KindInt64:
		e.Int64(key, v.Int64())
	case slog.KindUint64:
		e.Uint64(key, v.Uint64())
	case slog.KindLogValuer:
		add(e, key, v.Resolve())
	case slog.KindGroup:
		if members := object(v.Group()); key == "" {
			members.MarshalZerologObject(e)
		} else if len(members) > 0 {
			e.Object(key, members)
		}
	default:
		if key != "" || v.Any() != nil { // slog leaves out the zero Attr
			e.Fields([]any{key, v.Any()}) // unlike Interface, it follows zerolog's settings for errors and times
		}
	}
}

type object []slog.Attr

func (o object) MarshalZerologObject(e *zerolog.Event) {
	for _, a := range o {
		add(e, a.Key, a.Value)
	}
}
