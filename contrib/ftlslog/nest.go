package ftlslog

import (
	"context"
	"log/slog"
	"slices"
	"sync"
)

// A group is a call of WithGroup, and the frozen attributes that were added inside it.
type group struct {
	name  string
	attrs []slog.Attr
}

// scratch holds slices for slog's own handlers, which keep nothing of a record. Their
// lock orders their callers already, so the pool hides no further race.
var scratch = sync.Pool{New: func() any { return new([]slog.Attr) }}

const maxScratch = 256 // attributes; one huge record must not stay in the pool

// handleNested passes on r with its attributes inside the groups, and fields beside them.
func (h *handler) handleNested(ctx context.Context, r slog.Record, fields []slog.Attr) error {
	size := r.NumAttrs() + len(h.groups) - 1
	for _, g := range h.groups {
		size += len(g.attrs)
	}
	var members []slog.Attr // empty, with room for those of all the groups
	if builtIn(h.outer) && size <= maxScratch {
		pooled := scratch.Get().(*[]slog.Attr)
		*pooled = slices.Grow(*pooled, size)
		members = *pooled
		defer scratch.Put(pooled)
		defer clear(members[:size])
	} else {
		members = make([]slog.Attr, 0, size)
	}

	var inner slog.Attr
	for i, g := range slices.Backward(h.groups) {
		members = append(members, g.attrs...)
		if i == len(h.groups)-1 {
			r.Attrs(func(a slog.Attr) bool { members = append(members, a); return true })
		} else {
			members = append(members, inner)
		}
		inner, members = slog.GroupAttrs(g.name, members...), members[len(members):]
	}
	nested := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	nested.AddAttrs(inner)
	nested.AddAttrs(fields...)
	return h.outer.Handle(ctx, nested)
}

func builtIn(h slog.Handler) bool {
	switch h.(type) {
	case *slog.JSONHandler, *slog.TextHandler:
		return true
	}
	return false
}
